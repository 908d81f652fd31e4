// SPDX-License-Identifier: GPL-2.0

#include <string.h>

#include "request.h"
#include "util/trace_file.h"

enum { OPT_PAGE_SIZE, OPT_SEED };

/* A stream may last for hours, so it ends as soon as it cannot be written. */
static void print_references(void *state, const uint32_t *references, size_t count)
{
	for (size_t i = 0; i < count; i++)
		printf("%u%s\n", reference_page(references[i]),
		       reference_writes(references[i]) ? " W" : "");
	if (ferror(stdout))
		exit(complain(EXIT_FAILURE, "cannot write the output: %s; send it elsewhere",
			      strerror(errno)));
}

static int generate(const struct arguments *args)
{
	struct generator generator = { .seed = SIM_SEED, .page_size = TRACE_PAGE_SIZE };
	const char *seed = args->values[OPT_SEED];
	struct rswap_error err;

	if (sim_parse_page_size(args->values[OPT_PAGE_SIZE], &generator.page_size, &err) ||
	    (seed && parse_count(seed, "--seed", 0, UINT64_MAX, &generator.seed, &err)) ||
	    generator_parse(&generator, args->operand, &err))
		return report(EXIT_USAGE, &err);

	printf(RSWAP_TRACE_HEADER, RSWAP_TRACE_VERSION, (unsigned long long)generator.page_size);
	if (generator_run(&generator, &(struct consumer){ print_references, NULL }, &err))
		return report(EXIT_FAILURE, &err);
	return EXIT_SUCCESS;
}

const struct command generate_command = {
	.name = "generate",
	.summary = "Print a trace: hotness, matvec, gauss, sort or transpose",
	.operand = "GENERATOR[,NAME=VALUE]...",
	.options = {
		[OPT_PAGE_SIZE] = { "page-size", "SIZE", "Any size (4K)" },
		[OPT_SEED] = { "seed", "N", "For hotness and sort (1)" },
	},
	.run = generate,
};
