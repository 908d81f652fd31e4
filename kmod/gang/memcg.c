// SPDX-License-Identifier: GPL-2.0
/*
 * A cgroup's memory.reclaim, memory.stat and memory.numa_stat, used without kernfs.
 *
 * The kernel exports no call that reclaims from a cgroup, and the file will not
 * do. A write holds an active reference on it for as long as reclaim sleeps in
 * the swap device, which no signal cuts short. To remove the cgroup, or its
 * controller, is to wait for that reference with cgroup_mutex held, and then no
 * process on the machine can make or enter a cgroup.
 *
 * So this calls the files' handlers, from the controller's table. All that they
 * want of an open file is of_css(), which reads the css from the cgroup of the
 * file's folder. A removal clears that pointer, and the active reference is what
 * would hold it off. So the handlers get a stand-in for the cgroup, whose pointer
 * stays. A reference on the css is enough for the rest, as it is when the kernel
 * itself reclaims from a cgroup that has been removed.
 */
#include <linux/cgroup.h>
#include <linux/kernfs.h>
#include <linux/seq_file.h>
#include <linux/sizes.h>
#include <linux/slab.h>

#include "compat.h"
#include "memcg.h"

#define RSWAP_STAT_SIZE		SZ_8K
/* Reclaim takes from all nodes. Where a job has less than this share, little would come of it. */
#define RSWAP_FAIR_SHARE	16

struct rswap_memcg_file {
	struct kernfs_open_file open;
	struct kernfs_node node;
};

struct rswap_memcg_files {
	struct rswap_memcg_file reclaim;
	struct rswap_memcg_file stat;
	struct rswap_memcg_file numa_stat;	/* unbound where there is none */
	struct kernfs_node folder;
	struct cgroup stand_in;
};

static struct cftype *rswap_memcg_bind(struct rswap_memcg_file *file, struct kernfs_node *folder,
				       struct cftype *table, const char *name)
{
	for (; table->name[0]; table++) {
		if (strcmp(table->name, name))
			continue;
		file->open.kn = &file->node;
		rswap_compat_set_parent(&file->node, folder);
		file->node.priv = table;
		return table;
	}
	return NULL;
}

struct rswap_memcg_files *rswap_memcg_open(struct mem_cgroup *memcg, gfp_t gfp)
{
	struct rswap_memcg_files *files = kzalloc(sizeof(*files), gfp);
	struct cftype *table = memcg->css.ss->dfl_cftypes;
	struct cftype *reclaim, *stat;

	if (!files)
		return ERR_PTR(-ENOMEM);

	RCU_INIT_POINTER(files->stand_in.subsys[memory_cgrp_id], &memcg->css);
	files->folder.priv = &files->stand_in;
	/* Only lockdep's checks read it. */
	files->folder.dir.root = memcg->css.cgroup->root->kf_root;
	reclaim = rswap_memcg_bind(&files->reclaim, &files->folder, table, "reclaim");
	stat = rswap_memcg_bind(&files->stat, &files->folder, table, "stat");
	rswap_memcg_bind(&files->numa_stat, &files->folder, table, "numa_stat");

	/* A handler with an open() of its own would expect more than it gets here. */
	if (reclaim && reclaim->write && !reclaim->open && stat && stat->seq_show && !stat->open &&
	    of_css(&files->reclaim.open) == &memcg->css)
		return files;

	kfree(files);
	return ERR_PTR(-EOPNOTSUPP);
}

void rswap_memcg_close(struct rswap_memcg_files *files)
{
	kfree(files);
}

/* Returns -EAGAIN if there was less to be had, and -EINTR if a signal is pending. */
int rswap_memcg_reclaim(struct rswap_memcg_files *files, unsigned long pages)
{
	struct kernfs_open_file *open = &files->reclaim.open;
	char amount[24];
	ssize_t ret;

	ret = snprintf(amount, sizeof(amount), "%lu", pages << PAGE_SHIFT);
	ret = of_cft(open)->write(open, amount, ret, 0);
	return ret < 0 ? ret : 0;
}

static u64 rswap_stat_figure(const char *text, const char *key)
{
	const char *line = strstr(text, key);
	unsigned long long figure;

	return line && sscanf(line + strlen(key), "%llu", &figure) == 1 ? figure : 0;
}

/* Returns its text, which the caller frees, or NULL. The figures can be two seconds old. */
static char *rswap_memcg_read(struct rswap_memcg_file *file, size_t size)
{
	struct seq_file text = { .private = &file->open, .size = size - 1 };
	const struct cftype *type = file->node.priv;

	if (!type || !type->seq_show || type->open)
		return NULL;
	text.buf = kzalloc(size, GFP_NOIO | __GFP_RETRY_MAYFAIL | __GFP_NOWARN);
	if (text.buf && !type->seq_show(&text, NULL))
		return text.buf;
	kfree(text.buf);
	return NULL;
}

/* The figures are 0 if there is no memory to read them. */
struct rswap_memcg_stat rswap_memcg_stat(struct rswap_memcg_files *files)
{
	char *text = rswap_memcg_read(&files->stat, RSWAP_STAT_SIZE);
	struct rswap_memcg_stat stat = {};

	if (text) {
		stat.swap_cached = rswap_stat_figure(text, "\nswapcached ") >> PAGE_SHIFT;
		stat.writeback = rswap_stat_figure(text, "\nfile_writeback ") >> PAGE_SHIFT;
		stat.scanned = rswap_stat_figure(text, "\npgscan ");
	}
	kfree(text);
	return stat;
}

/* The bytes on node @nid that reclaim might take. */
static u64 rswap_numa_figure(const char *text, int nid)
{
	static const char * const lists[] = {
		"\ninactive_anon ", "\nactive_anon ", "\ninactive_file ", "\nactive_file ",
	};
	u64 total = 0;
	char key[16];
	int i;

	snprintf(key, sizeof(key), " N%d=", nid);
	for (i = 0; i < ARRAY_SIZE(lists); i++)
		total += rswap_stat_figure(strstr(text, lists[i]) ?: "", key);
	return total;
}

/* The nodes on which the cgroup has a fair share of its memory; all, if that is not known. */
void rswap_memcg_nodes(struct rswap_memcg_files *files, nodemask_t *nodes)
{
	const int count = num_node_state(N_MEMORY);
	char *text = count > 1 ? rswap_memcg_read(&files->numa_stat, SZ_1K * (count + 2)) : NULL;
	u64 most = 0;
	int nid;

	*nodes = node_states[N_MEMORY];
	if (!text)
		return;
	for_each_node_state(nid, N_MEMORY)
		most = max(most, rswap_numa_figure(text, nid));
	for_each_node_state(nid, N_MEMORY) {
		if (rswap_numa_figure(text, nid) < most / RSWAP_FAIR_SHARE)
			node_clear(nid, *nodes);
	}
	kfree(text);
}
