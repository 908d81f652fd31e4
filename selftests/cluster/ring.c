// SPDX-License-Identifier: GPL-2.0
/*
 * ring SIZE STEPS address|shuffled: an MPI job that checks itself. In each step every
 * rank checks and rewrites its pages, always in the same order. After each 16 MiB it
 * trades a page with its neighbours, so no rank gets ahead of one that is paging.
 */
#include <err.h>
#include <mpi.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "../../tools/bench/workloads/workload.h"

#define PAGES_PER_TRADE	4096

static uint32_t version_of(uint64_t step, int rank)
{
	return (uint32_t)(step << 8) + rank + 1;
}

/* Page 0 stays first, since it is the one that is traded. */
static uint32_t *make_order(const char *name, uint64_t pages)
{
	uint32_t *order = workload_order(pages);
	uint64_t seed = 1;

	if (!strcmp(name, "shuffled"))
		workload_shuffle(order + 1, pages - 1, &seed);
	else if (strcmp(name, "address") != 0)
		errx(2, "'%s' is no order; give address or shuffled", name);
	return order;
}

int main(int argc, char **argv)
{
	static uint64_t theirs[WORKLOAD_PAGE / sizeof(uint64_t)];
	uint64_t pages, steps, checked = 0, all = 0;
	int rank, ranks, before, after;
	uint32_t *order;
	char *memory;

	if (argc != 4)
		errx(2, "usage: ring SIZE STEPS address|shuffled");
	pages = workload_size(argv[1]) / WORKLOAD_PAGE;
	steps = workload_number(argv[2], WORKLOAD_MAX_STEPS);
	order = make_order(argv[3], pages);

	MPI_Init(&argc, &argv);
	MPI_Comm_rank(MPI_COMM_WORLD, &rank);
	MPI_Comm_size(MPI_COMM_WORLD, &ranks);
	before = (rank + ranks - 1) % ranks;
	after = (rank + 1) % ranks;
	memory = workload_map_pages(pages, false, false);

	for (uint64_t step = 0; step <= steps; step++) {
		for (uint64_t i = 0; i < pages; i++) {
			uint64_t page = order[i];

			if (step)
				workload_check_page(memory, page, version_of(step - 1, rank));
			workload_fill_page(memory, page, version_of(step, rank));
			checked += step > 0;
			if (i % PAGES_PER_TRADE)
				continue;
			MPI_Sendrecv(memory, WORKLOAD_PAGE, MPI_BYTE, after, 0, theirs,
				     WORKLOAD_PAGE, MPI_BYTE, before, 0, MPI_COMM_WORLD,
				     MPI_STATUS_IGNORE);
			workload_check_page(theirs, 0, version_of(step, before));
		}
	}

	MPI_Reduce(&checked, &all, 1, MPI_UINT64_T, MPI_SUM, 0, MPI_COMM_WORLD);
	if (!rank)
		printf("%d ranks checked %ju pages\n", ranks, (uintmax_t)all);

	/*
	 * With MPICH 4.0 over TCP, a rank can spin in MPI_Finalize() for ever if its peer has
	 * got there while it was still in another call.
	 */
	MPI_Barrier(MPI_COMM_WORLD);
	sleep(1);
	return MPI_Finalize();
}
