// SPDX-License-Identifier: GPL-2.0
/*
 * Whether Slurm will suspend jobs, and let them go to swap.
 */

#include <fcntl.h>
#include <glob.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "doctor.h"
#include "slurm_conf.h"
#include "util/cgroup.h"

/* For FORCE and YES with no number. */
#define DEFAULT_SHARE	4

/* What the partitions allow, together. */
struct sharing {
	bool turns;
	bool turns_if_asked;
	bool suspension;
	const char *switched_off;	/* one that would take turns but for its PreemptMode */
	const char *counts_memory;	/* the SelectTypeParameters of one that shares, if so */
	bool may_count_memory;
};

struct review {
	struct slurm_conf conf;
	bool only_warns;	/* on stderr, in place of the doctor's report */
};

static __printf(3, 4) void say(const struct review *review, enum verdict verdict,
			       const char *fmt, ...)
{
	char text[768];
	va_list args;

	va_start(args, fmt);
	vsnprintf(text, sizeof(text), fmt, args);
	va_end(args);
	if (!review->only_warns)
		diagnose(verdict, "slurm", "%s", text);
	else if (verdict != FINE)
		complain(0, "warning: Slurm: %s", text);
}

static bool has(const struct slurm_settings *settings, enum slurm_key key, const char *word)
{
	return strcasestr(settings->values[key], word);
}

static bool is_on(const struct slurm_settings *settings, enum slurm_key key)
{
	return has(settings, key, "yes") || has(settings, key, "true") ||
	       has(settings, key, "up") || has(settings, key, "1");
}

/* The partition's, or else the cluster's. */
static const char *in_force(const struct slurm_conf *conf, const struct slurm_settings *partition,
			    enum slurm_key key)
{
	return *partition->values[key] ? partition->values[key] : conf->cluster.values[key];
}

/* How many jobs may share a core, if the partition's way is @word; otherwise 0. */
static long share(const struct slurm_settings *partition, const char *word)
{
	const char *value = *partition->values[SLURM_OVERSUBSCRIBE] ?
			    partition->values[SLURM_OVERSUBSCRIBE] :
			    partition->values[SLURM_SHARED];
	size_t len = strlen(word);

	if (strncasecmp(value, word, len) != 0)
		return 0;
	return value[len] == ':' ? strtol(value + len + 1, NULL, 10) : DEFAULT_SHARE;
}

static long tier(const struct slurm_settings *partition)
{
	const char *value = *partition->values[SLURM_PRIORITY] ?
			    partition->values[SLURM_PRIORITY] :
			    partition->values[SLURM_PRIORITY_TIER];

	return *value ? strtol(value, NULL, 10) : 1;
}

static bool runs_jobs(const struct slurm_settings *partition)
{
	return !has(partition, SLURM_STATE, "down") && !has(partition, SLURM_STATE, "inactive");
}

/* A QOS has a PreemptMode of its own, which only Slurm's database knows. */
static bool can_be_suspended(const struct slurm_conf *conf, const struct slurm_settings *partition,
			     long top_tier)
{
	const char *mode = in_force(conf, partition, SLURM_PREEMPT_MODE);

	if (share(partition, "force") < 1)
		return false;
	if (has(&conf->cluster, SLURM_PREEMPT_TYPE, "qos"))
		return true;
	return has(&conf->cluster, SLURM_PREEMPT_TYPE, "partition_prio") &&
	       tier(partition) < top_tier && strcasestr(mode, "suspend");
}

static void add_partition(const struct slurm_conf *conf, const struct slurm_settings *partition,
			  long top_tier, struct sharing *sharing)
{
	const char *resources = in_force(conf, partition, SLURM_SELECT_PARAMETERS);
	bool turns = share(partition, "force") > 1, asked = share(partition, "yes") > 1;
	bool suspension = can_be_suspended(conf, partition, top_tier);

	if (!turns && !asked && !suspension)
		return;
	if (has(partition, SLURM_PREEMPT_MODE, "off")) {
		sharing->switched_off = partition->values[SLURM_PARTITION_NAME];
		return;
	}
	sharing->turns |= turns;
	sharing->turns_if_asked |= asked;
	sharing->suspension |= suspension;
	sharing->may_count_memory |= !*resources;
	if (strcasestr(resources, "memory"))
		sharing->counts_memory = resources;
}

static struct sharing find_sharing(const struct slurm_conf *conf)
{
	const struct slurm_settings *all = conf->partitions;
	struct sharing sharing = { };
	long top_tier = 0;

	for (size_t i = 0; i < conf->nr_partitions; i++) {
		if (runs_jobs(&all[i]) && tier(&all[i]) > top_tier)
			top_tier = tier(&all[i]);
	}
	for (size_t i = 0; i < conf->nr_partitions; i++) {
		if (runs_jobs(&all[i]))
			add_partition(conf, &all[i], top_tier, &sharing);
	}
	/* What a partition would meet, once it shares. */
	if (!sharing.turns && !sharing.turns_if_asked && !sharing.suspension) {
		const char *resources = conf->cluster.values[SLURM_SELECT_PARAMETERS];

		sharing.may_count_memory = !*resources;
		sharing.counts_memory = strcasestr(resources, "memory") ? resources : NULL;
	}
	return sharing;
}

static void examine_turns(const struct review *review, const struct sharing *sharing)
{
	const struct slurm_settings *cluster = &review->conf.cluster;

	if (sharing->turns || sharing->suspension)
		say(review, FINE, "PreemptMode=%s", cluster->values[SLURM_PREEMPT_MODE]);
	else if (sharing->turns_if_asked)
		say(review, DOUBTFUL, "only jobs that ask with --oversubscribe take turns; %s",
		    "for all, give the partition OverSubscribe=FORCE:2");
	else if (sharing->switched_off)
		say(review, DOUBTFUL, "no partition lets jobs take turns; %s %s",
		    "take PreemptMode=OFF from", sharing->switched_off);
	else if (has(cluster, SLURM_PREEMPT_MODE, "suspend"))
		say(review, DOUBTFUL, "no partition lets jobs take turns or be suspended; %s, %s",
		    "give one OverSubscribe=FORCE:2, or FORCE:1 and a lower PriorityTier",
		    "with PreemptType=preempt/partition_prio");
	else
		say(review, DOUBTFUL, "no partition%s lets jobs take turns; %s",
		    review->conf.incomplete ? " outside the files with %c in their name" : "",
		    "give one OverSubscribe=FORCE:2");
}

static void examine_scheduling(const struct review *review)
{
	const struct slurm_settings *cluster = &review->conf.cluster;
	struct sharing sharing = find_sharing(&review->conf);

	if (*cluster->values[SLURM_PROCTRACK] && !has(cluster, SLURM_PROCTRACK, "cgroup"))
		say(review, BROKEN, "%s freezes no cgroup; set ProctrackType=proctrack/cgroup",
		    cluster->values[SLURM_PROCTRACK]);

	/* Slurm ignores a GANG that only a partition has. */
	if (!has(cluster, SLURM_PREEMPT_MODE, "gang")) {
		say(review, DOUBTFUL, "only 'scontrol suspend' suspends a job; %s",
		    "for turns set the cluster's PreemptMode=GANG, and for preemption SUSPEND,GANG");
		return;
	}
	examine_turns(review, &sharing);
	if (sharing.counts_memory)
		say(review, BROKEN, "with %s jobs share a node only if they fit together; %s",
		    sharing.counts_memory, "set SelectTypeParameters=CR_Core");
	else if (sharing.may_count_memory)
		say(review, DOUBTFUL, "by default memory may count as a resource; %s",
		    "set SelectTypeParameters=CR_Core");
}

static void examine_cgroup_conf(const struct review *review)
{
	const struct slurm_settings *cluster = &review->conf.cluster;
	const char *most = cluster->values[SLURM_MAX_SWAP];
	bool limits_swap = is_on(cluster, SLURM_CONSTRAIN_SWAP);

	if (has(cluster, SLURM_CGROUP_PLUGIN, "v1") ||
	    has(cluster, SLURM_CGROUP_PLUGIN, "disabled"))
		say(review, BROKEN, "jobs are not in cgroup v2; %s",
		    "set CgroupPlugin=cgroup/v2 in cgroup.conf");
	if (is_on(cluster, SLURM_IGNORE_SYSTEMD))
		say(review, DOUBTFUL, "a shutdown does not end the jobs before their swap; %s",
		    "take IgnoreSystemd out of cgroup.conf");

	if (limits_swap && strtod(cluster->values[SLURM_ALLOWED_SWAP], NULL) < 100)
		say(review, BROKEN, "a job may not be swapped out whole; in cgroup.conf, %s",
		    "set ConstrainSwapSpace=no, or AllowedSwapSpace=100");
	else if (limits_swap && *most && strtod(most, NULL) < 100)
		say(review, DOUBTFUL, "a large job may not be swapped out whole; %s",
		    "in cgroup.conf, set MaxSwapPercent=100");
	else
		say(review, FINE, "jobs may be swapped out");
}

/* Returns whether the files could be read. */
static bool examine_files(const char *path, bool only_warns)
{
	struct review review = { .only_warns = only_warns };
	struct rswap_error err;
	int ret = slurm_conf_read(&review.conf, path, &err);

	if (ret) {
		say(&review, BROKEN, "%s", err.message);
	} else {
		examine_scheduling(&review);
		examine_cgroup_conf(&review);
	}
	slurm_conf_free(&review.conf);
	return !ret;
}

static bool follower_runs(void)
{
	static const char words[] = "gang\0follow";
	char command[PATH_MAX];
	bool found = false;
	glob_t files;

	if (glob("/proc/[0-9]*/cmdline", GLOB_NOSORT, NULL, &files))
		return false;
	for (size_t i = 0; i < files.gl_pathc && !found; i++) {
		memset(command, 0, sizeof(command));
		rswap_cgroup_read(AT_FDCWD, files.gl_pathv[i], command, sizeof(command) / 2);
		found = !memcmp(command + strlen(command) + 1, words, sizeof(words));
	}
	globfree(&files);
	return found;
}

void examine_slurm(const char *path)
{
	path = path ?: slurm_conf_find();
	if (!path) {
		diagnose(FINE, "slurm", "there is no slurm.conf here");
		return;
	}
	if (!examine_files(path, false))
		return;
	if (follower_runs())
		diagnose(FINE, "slurm", "'rswap gang follow' runs");
	else
		diagnose(DOUBTFUL, "slurm", "jobs are paged fault by fault; %s",
			 "run 'systemctl enable --now rswap-follow'");
}

void warn_about_slurm(void)
{
	const char *path = slurm_conf_find();

	if (path)
		examine_files(path, true);
}
