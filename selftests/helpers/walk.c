// SPDX-License-Identifier: GPL-2.0
/*
 * Visits each page of a device's start once, with one direct request for each.
 *
 *	walk DEVICE VERSIONS write|read|meddle stride|seed NUMBER
 *
 * The file VERSIONS has four bytes for each page, and says what a read must
 * find. "meddle" reads, and changes pages that it will soon come to.
 */
#include <err.h>
#include <fcntl.h>
#include <linux/fs.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "../../tools/bench/workloads/workload.h"

static uint32_t *versions;
static char *memory;
static int device;

static void put(size_t page)
{
	static uint32_t version;

	/* No run has the versions of another. */
	version = version ?: (uint32_t)getpid() << 16;
	versions[page] = ++version;
	workload_fill_page(memory, page, version);
	if (pwrite(device, memory + page * WORKLOAD_PAGE, WORKLOAD_PAGE,
		   (off_t)(page * WORKLOAD_PAGE)) != WORKLOAD_PAGE)
		err(1, "write of page %zu", page);
}

static void get(size_t page)
{
	if (pread(device, memory + page * WORKLOAD_PAGE, WORKLOAD_PAGE,
		  (off_t)(page * WORKLOAD_PAGE)) != WORKLOAD_PAGE)
		err(1, "read of page %zu", page);
	workload_check_page(memory, page, versions[page]);
}

static void discard(size_t page)
{
	uint64_t range[2] = { page * WORKLOAD_PAGE, WORKLOAD_PAGE };

	versions[page] = 0;
	if (ioctl(device, BLKDISCARD, range))
		err(1, "BLKDISCARD of page %zu", page);
}

/* Near pages are in the driver's buffer by now, and far ones on their way there. */
static void meddle(const uint32_t *ahead, size_t left, uint64_t random)
{
	size_t distance = 1 + random / 32 % 64;

	if (distance >= left)
		return;
	if (random % 32 <= 1)
		discard(ahead[distance]);
	if (random % 32 == 1 || random % 32 == 2)
		put(ahead[distance]);
}

int main(int argc, char **argv)
{
	uint64_t number;
	uint32_t *order;
	size_t pages;
	int file;

	if (argc != 6)
		errx(2, "usage: walk DEVICE VERSIONS write|read|meddle stride|seed NUMBER");
	device = open(argv[1], O_RDWR | O_DIRECT);
	file = open(argv[2], O_RDWR);
	if (device < 0 || file < 0)
		err(1, "open");
	pages = lseek(file, 0, SEEK_END) / sizeof(*versions);
	versions = mmap(NULL, pages * sizeof(*versions), PROT_READ | PROT_WRITE, MAP_SHARED,
			file, 0);
	if (versions == MAP_FAILED)
		err(1, "%s", argv[2]);
	memory = workload_map(pages * WORKLOAD_PAGE);

	order = workload_order(pages);
	number = workload_number(argv[5], UINT32_MAX);
	if (!strcmp(argv[4], "seed")) {
		number <<= 32;
		workload_shuffle(order, pages, &number);
	} else {
		for (size_t i = 0; i < pages; i++)
			order[i] = i * number % pages;
	}

	for (size_t i = 0; i < pages; i++) {
		if (!strcmp(argv[3], "write"))
			put(order[i]);
		else
			get(order[i]);
		if (!strcmp(argv[3], "meddle"))
			meddle(order + i, pages - i, workload_mix(i));
	}
	return 0;
}
