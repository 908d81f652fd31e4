// SPDX-License-Identifier: GPL-2.0
/*
 * Slurm's settings, from its files, so that no controller has to answer. They are not
 * INI: a line has many pairs, may go on in the next, and may include another file. Its
 * first key says whether the others are a partition's.
 */

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "slurm_conf.h"
#include "util/config.h"
#include "util/text.h"

#define MAX_FILES	256
#define MAX_LINES	1000000
#define MAX_PARTITIONS	10000
#define BLANKS		" \t"
#define GRACE_KEY	"suspend_grace_time="
#define DEFAULT_GRACE_S	2

static const char * const keys[SLURM_KEYS] = {
	[SLURM_PARTITION_NAME] = "PartitionName",
	[SLURM_PROCTRACK] = "ProctrackType",
	[SLURM_PREEMPT_MODE] = "PreemptMode",
	[SLURM_PREEMPT_TYPE] = "PreemptType",
	[SLURM_SELECT_PARAMETERS] = "SelectTypeParameters",
	[SLURM_OVERSUBSCRIBE] = "OverSubscribe",
	[SLURM_SHARED] = "Shared",
	[SLURM_PRIORITY_TIER] = "PriorityTier",
	[SLURM_PRIORITY] = "Priority",
	[SLURM_STATE] = "State",
	[SLURM_CGROUP_PLUGIN] = "CgroupPlugin",
	[SLURM_CONSTRAIN_SWAP] = "ConstrainSwapSpace",
	[SLURM_ALLOWED_SWAP] = "AllowedSwapSpace",
	[SLURM_MAX_SWAP] = "MaxSwapPercent",
	[SLURM_IGNORE_SYSTEMD] = "IgnoreSystemd",
	[SLURM_PREEMPT_PARAMETERS] = "PreemptParameters",
};

struct reader {
	struct slurm_conf *conf;
	struct rswap_text text;
	struct slurm_settings *owner;	/* of this line's pairs; NULL before the first */
};

static int read_file(struct slurm_conf *conf, const char *path, struct rswap_error *err);

/* Cuts the next word or quoted text off @rest, which ends at any of @ends. */
static char *next_word(char **rest, const char *ends)
{
	char *word = *rest + strspn(*rest, BLANKS "="), *end;

	if (*word == '"') {
		ends = "\"";
		word++;
	}
	end = word + strcspn(word, ends);
	*rest = end + !!*end;
	*end = '\0';
	return word;
}

static int begin_partition(struct reader *reader, const char *name, struct rswap_error *err)
{
	struct slurm_conf *conf = reader->conf;
	struct slurm_settings *all;

	reader->owner = &conf->defaults;
	if (!strcasecmp(name, "DEFAULT"))
		return 0;
	if (conf->nr_partitions == MAX_PARTITIONS)
		return rswap_text_fail(&reader->text, err, "there are over %d partitions",
				       MAX_PARTITIONS);
	all = reallocarray(conf->partitions, conf->nr_partitions + 1, sizeof(*all));
	if (!all)
		return rswap_fail(err, ENOMEM, "out of memory");
	conf->partitions = all;
	reader->owner = &all[conf->nr_partitions++];
	*reader->owner = conf->defaults;
	/* This one Slurm does not take from the defaults. */
	*reader->owner->values[SLURM_SELECT_PARAMETERS] = '\0';
	return 0;
}

/* A name with %c in it takes the cluster's, and is left out. */
static int include(struct slurm_conf *conf, const char *name, struct rswap_error *err)
{
	char path[PATH_MAX];

	if (!strchr(name, '%'))
		return read_file(conf, rswap_path_beside(conf->path, name, path), err);
	conf->incomplete = true;
	return 0;
}

static int take_pairs(struct reader *reader, char *rest, struct rswap_error *err)
{
	for (const char *name; *(name = next_word(&rest, BLANKS "="));) {
		const char *value = next_word(&rest, BLANKS);

		if (!reader->owner && !strcasecmp(name, "include"))
			return include(reader->conf, value, err);
		if (!reader->owner && !strcasecmp(name, keys[SLURM_PARTITION_NAME]) &&
		    begin_partition(reader, value, err))
			return -err->code;
		if (!reader->owner)
			reader->owner = &reader->conf->cluster;

		for (size_t key = 0; key < SLURM_KEYS; key++) {
			if (!strcasecmp(name, keys[key]))
				snprintf(reader->owner->values[key], SLURM_VALUE_STRLEN, "%s",
					 value);
		}
	}
	return 0;
}

static int take_line(struct reader *reader, char *line, struct rswap_error *err)
{
	size_t len = 0;
	bool goes_on;
	int ret;

	if (reader->text.line > MAX_LINES)
		return rswap_text_fail(&reader->text, err, "it has over %d lines", MAX_LINES);
	while (line[len] && line[len] != '#')
		len += line[len] == '\\' && line[len + 1] ? 2 : 1;
	while (len && strchr(BLANKS, line[len - 1]))
		len--;
	goes_on = len && line[len - 1] == '\\';
	line[len - goes_on] = '\0';

	ret = take_pairs(reader, line, err);
	if (!goes_on)
		reader->owner = NULL;
	return ret;
}

static int read_file(struct slurm_conf *conf, const char *path, struct rswap_error *err)
{
	struct reader reader = {
		.conf = conf,
		.text = { .name = path, .read = rswap_text_read_file },
	};
	char *line;
	int ret;

	if (++conf->files > MAX_FILES)
		return rswap_fail(err, ELOOP,
				  "%.200s: over %d files are included; is there a loop?", path,
				  MAX_FILES);
	reader.text.source = fopen(path, "re");
	if (!reader.text.source)
		return rswap_fail(err, errno, "cannot read %.200s: %s; check the path", path,
				  strerror(errno));
	while ((ret = rswap_text_line(&reader.text, &line, err)) > 0) {
		ret = take_line(&reader, line, err);
		if (ret)
			break;
	}
	rswap_text_end(&reader.text);
	fclose(reader.text.source);
	return ret;
}

const char *slurm_conf_find(void)
{
	static const char * const usual[] = {
		"/etc/slurm/slurm.conf", "/run/slurm/conf/slurm.conf", "/usr/local/etc/slurm.conf",
	};
	const char *path = getenv("SLURM_CONF");

	for (size_t i = 0; i < ARRAY_SIZE(usual) && (!path || !*path); i++)
		path = access(usual[i], F_OK) ? NULL : usual[i];
	return path;
}

int slurm_conf_read(struct slurm_conf *conf, const char *path, struct rswap_error *err)
{
	char cgroup_conf[PATH_MAX];

	*conf = (struct slurm_conf){ .path = path };
	rswap_path_beside(path, "cgroup.conf", cgroup_conf);
	return read_file(conf, path, err) ?:
	       access(cgroup_conf, F_OK) ? 0 : read_file(conf, cgroup_conf, err);
}

void slurm_conf_free(struct slurm_conf *conf)
{
	free(conf->partitions);
}

double slurm_suspend_grace(void)
{
	const char *path = slurm_conf_find(), *key;
	long seconds = DEFAULT_GRACE_S;
	struct rswap_error err;
	struct slurm_conf conf;

	if (!path)
		return DEFAULT_GRACE_S;
	/* What was read before an error counts. */
	slurm_conf_read(&conf, path, &err);
	key = strcasestr(conf.cluster.values[SLURM_PREEMPT_PARAMETERS], GRACE_KEY);
	if (key)
		seconds = strtol(key + strlen(GRACE_KEY), NULL, 10);
	slurm_conf_free(&conf);
	return seconds > 0 && seconds <= INT_MAX ? (double)seconds : DEFAULT_GRACE_S;
}
