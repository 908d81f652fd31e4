// SPDX-License-Identifier: GPL-2.0
/*
 * What a device is to be, from a command line or from a config.
 */

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "device.h"

#define MAX_PRIORITY	32767
/* Above a disk that was given none, and below what zram is usually given. */
#define CONFIG_PRIORITY	10

static const struct rswap_config_form form = {
	.section = "device",
	.keys = {
		[DEVICE_SIZE] = "size",
		[DEVICE_SERVER] = "server",
		[DEVICE_KEY_FILE] = "key-file",
		[DEVICE_COPIES] = "copies",
		[DEVICE_SPILL] = "spill",
		[DEVICE_ENCRYPT] = "encrypt",
		[DEVICE_TIMEOUT] = "timeout",
		[DEVICE_STREAMS] = "streams",
		[DEVICE_SWAPON] = "swapon",
		[DEVICE_PRIORITY] = "priority",
	},
	.list = "server",
};

void spec_init(struct device_spec *spec, unsigned int index)
{
	*spec = (struct device_spec){
		.options = { sizeof(spec->options), spec->servers, .index = index },
		.priority = NO_PRIORITY,
	};
}

/* Returns the number, or a negative errno. */
static int parse_number(const char *text, const char *noun, int least, int most,
			struct rswap_error *err)
{
	char *end;
	long number = strtol(text, &end, 10);

	if (*end || number < least || number > most)
		return rswap_fail(err, EINVAL, "'%.64s' is not a %s; give %d to %d", text, noun,
				  least, most);
	return (int)number;
}

int spec_set(struct device_spec *spec, enum device_key key, const char *value,
	     struct rswap_error *err)
{
	struct rswap_attach_options *options = &spec->options;
	bool on = false;
	int ret = 0;

	switch (key) {
	case DEVICE_SIZE:
		return rswap_parse_size(value, &options->bytes, err) ?:
		       rswap_check_size(options->bytes, err);
	case DEVICE_SERVER:
		spec->servers[options->nr_servers++] = value;
		return rswap_check_address(value, err);
	case DEVICE_KEY_FILE:
		spec->key_file = value;
		break;
	case DEVICE_COPIES:
		ret = parse_number(value, "number of copies", 1, RSWAP_MAX_COPIES, err);
		options->copies = ret;
		break;
	case DEVICE_SPILL:
		options->spill = value;
		break;
	case DEVICE_ENCRYPT:
		ret = rswap_parse_switch(value, &on, err);
		options->flags = on ? RSWAP_ATTACH_ENCRYPT : 0;
		break;
	case DEVICE_TIMEOUT:
		return rswap_parse_time(value, &options->timeout_ms, err) ?:
		       rswap_check_timeout(options->timeout_ms, err);
	case DEVICE_STREAMS:
		ret = parse_number(value, "number of streams", 1, RSWAP_MAX_STREAMS, err);
		options->streams = ret;
		break;
	case DEVICE_SWAPON:
		return rswap_parse_switch(value, &spec->swapon, err);
	default:
		ret = parse_number(value, "priority", 0, MAX_PRIORITY, err);
		spec->priority = ret;
	}
	return ret < 0 ? ret : 0;
}

static int take_setting(struct device_spec *spec, const struct rswap_setting *setting,
			struct rswap_error *err)
{
	const char *value = setting->value;

	if (setting->key == DEVICE_KEY_FILE)
		value = rswap_path_beside(spec->config.path, value, spec->key_path);
	if (setting->key == DEVICE_SPILL && *value != '/')
		return rswap_fail(err, EINVAL, "give the whole path, as in /dev/disk/by-id/NAME");
	for (size_t i = 0; setting->key == DEVICE_SERVER && i < spec->options.nr_servers; i++) {
		if (!strcasecmp(value, spec->servers[i]))
			return rswap_fail(err, EINVAL, "%.80s is named twice; name it once", value);
	}
	return spec_set(spec, setting->key, value, err);
}

int spec_read(struct device_spec *spec, unsigned int index, const char *path,
	      struct rswap_error *err)
{
	struct rswap_config *config = &spec->config;
	int ret;

	spec_init(spec, index);
	spec->swapon = true;
	spec->priority = CONFIG_PRIORITY;
	snprintf(spec->config_path, sizeof(spec->config_path),
		 RSWAP_CONFIG_FOLDER "/" RSWAP_NAME_FORMAT ".conf", index);
	ret = rswap_config_read(config, &form, path ?: spec->config_path, err);
	if (ret)
		return ret;

	for (size_t i = 0; i < config->count; i++) {
		if (take_setting(spec, &config->settings[i], err))
			return rswap_config_blame(config, &config->settings[i], err);
	}
	if (!spec->options.bytes || !spec->options.nr_servers)
		return rswap_fail(err, EINVAL, "%.200s: %s", config->path,
				  spec->options.bytes ?
					  "server is missing; add 'server = HOST'" :
					  "size is missing; add one, like 'size = 8G'");
	/* All that is left to be wrong is the number of copies. */
	if (rswap_check_attach(&spec->options, err))
		return rswap_config_blame(config, rswap_config_find(config, DEVICE_COPIES), err);
	return 0;
}

int parse_instance(const char *text, unsigned int *index, struct rswap_error *err)
{
	char name[NODE_STRLEN];

	snprintf(name, sizeof(name), "rswap%s", text);
	return rswap_parse_device(name, index, NULL) ? rswap_parse_device(text, index, err) : 0;
}
