// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * inih parses. It is given lines that are decoded and trimmed, so that any encoding
 * works, and an indented line is not taken to continue the one before.
 */

#include <ctype.h>
#include <errno.h>
#include <ini.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "config.h"
#include "text.h"

#define MAX_LINES	10000
/* inih would take one in quotes for a comment. */
#define HIDDEN_SEMICOLON 0x1f
#define NO_BREAK_SPACE	"\xc2\xa0"

const struct rswap_config_form rswap_server_form = {
	.section = "server",
	.keys = {
		[RSWAP_SERVER_LISTEN] = "listen",
		[RSWAP_SERVER_SIZE] = "size",
		[RSWAP_SERVER_KEY_FILE] = "key-file",
		[RSWAP_SERVER_NO_AUTH] = "no-auth",
		[RSWAP_SERVER_QUOTA] = "quota",
		[RSWAP_SERVER_LEASE] = "lease",
		[RSWAP_SERVER_NO_POLL] = "no-poll",
		[RSWAP_SERVER_THREADS] = "threads",
	},
};

struct parser {
	struct rswap_config *config;
	struct rswap_text text;
	size_t listed;
	struct rswap_error failure;	/* ends the reading */
};

static char *trim(char *line)
{
	bool quoted = false;
	char *end;

	while ((end = strstr(line, NO_BREAK_SPACE)))
		memset(end, ' ', strlen(NO_BREAK_SPACE));
	line += strspn(line, " \t");
	for (end = line; *end; end++) {
		if (!quoted && strchr("#;", *end) && (end == line || isblank(end[-1])))
			break;
		if (*end == '"')
			quoted = !quoted;
		if (*end == ';')
			*end = HIDDEN_SEMICOLON;
	}
	while (end > line && isspace((unsigned char)end[-1]))
		end--;
	*end = '\0';
	return line;
}

static char *next_line(char *buffer, int size, void *stream)
{
	struct parser *parser = stream;
	char *line;

	if (parser->failure.code || rswap_text_line(&parser->text, &line, &parser->failure) <= 0)
		return NULL;
	line = trim(line);
	if (parser->text.line > MAX_LINES)
		rswap_text_fail(&parser->text, &parser->failure, "a config has at most %d lines",
				MAX_LINES);
	else if (strlen(line) > RSWAP_CONFIG_MAX_LINE)
		rswap_text_fail(&parser->text, &parser->failure,
				"%.16s: the line is longer than %d bytes; %s",
				strsep(&line, " \t="), RSWAP_CONFIG_MAX_LINE,
				"give a long list on several lines");
	else
		snprintf(buffer, size, "%s\n", line);
	return parser->failure.code ? NULL : buffer;
}

/* KeyFile, key_file and key-file are one key. */
static bool is_spelling_of(const char *name, const char *key)
{
	for (;; name++, key++) {
		name += strspn(name, "-_");
		key += *key == '-';
		if (tolower((unsigned char)*name) != *key || !*key)
			return !*name && !*key;
	}
}

static int fail_unknown(struct parser *parser, const char *name)
{
	char known[256] = "";
	int len = 0;

	for (const char * const *key = parser->config->form->keys; *key; key++)
		len += snprintf(known + len, sizeof(known) - len, "%s%s", len ? ", " : "", *key);
	/* Only its start, in case this is the key file. */
	return rswap_text_fail(&parser->text, &parser->failure, "%.16s: unknown key; there are %s",
			       name, known);
}

static int add(struct parser *parser, unsigned int key, const char *value, size_t len)
{
	struct rswap_config *config = parser->config;
	struct rswap_setting *setting = &config->settings[config->count++];

	if (len >= 2 && strchr("\"'", *value) && value[len - 1] == *value) {
		value++;
		len -= 2;
	}
	setting->key = key;
	setting->line = parser->text.line;
	snprintf(setting->value, sizeof(setting->value), "%.*s", (int)len, value);
	for (char *at = setting->value; (at = strchr(at, HIDDEN_SEMICOLON));)
		*at = ';';
	return len ? 0 : rswap_text_fail(&parser->text, &parser->failure,
					 "%s: there is no value; give one, or leave the line out",
					 config->form->keys[key]);
}

static int add_list(struct parser *parser, unsigned int key, const char *value)
{
	static const char separators[] = ", \t\"'";
	int ret;

	value += strspn(value, separators);
	do {
		size_t len = strcspn(value, separators);

		if (parser->listed++ == RSWAP_MAX_SERVERS)
			return rswap_text_fail(&parser->text, &parser->failure,
					       "%s: there are too many; the most is %d",
					       parser->config->form->list, RSWAP_MAX_SERVERS);
		ret = add(parser, key, value, len);
		value += len + strspn(value + len, separators);
	} while (!ret && *value);
	return ret;
}

static int take(struct parser *parser, const char *section, const char *name, const char *value)
{
	const struct rswap_config_form *form = parser->config->form;
	const struct rswap_setting *earlier;
	unsigned int key = 0;

	if (*section && strcasecmp(section, form->section) != 0)
		return rswap_text_fail(&parser->text, &parser->failure,
				       "%.16s: it is under [%.32s]; the only section is [%s]", name,
				       section, form->section);
	while (form->keys[key] && !is_spelling_of(name, form->keys[key]))
		key++;
	if (!form->keys[key])
		return fail_unknown(parser, name);
	if (form->list && !strcmp(form->keys[key], form->list))
		return add_list(parser, key, value);

	earlier = rswap_config_find(parser->config, key);
	if (earlier)
		return rswap_text_fail(&parser->text, &parser->failure,
				       "%s: it is in line %u too; give it once", form->keys[key],
				       earlier->line);
	return add(parser, key, value, strlen(value));
}

static int handle(void *parser, const char *section, const char *name, const char *value)
{
	return !take(parser, section, name, value ?: "");
}

int rswap_config_read(struct rswap_config *config, const struct rswap_config_form *form,
		      const char *path, struct rswap_error *err)
{
	struct parser parser = {
		.config = config,
		.text = { .name = path, .read = rswap_text_read_file },
	};
	char copy[PATH_MAX];
	int bad_line;

	*config = (struct rswap_config){ .form = form, .path = path };
	parser.text.source = fopen(rswap_credential(path, copy), "re");
	if (!parser.text.source)
		return rswap_fail(err, errno, "cannot read %.200s: %s; %s", path, strerror(errno),
				  errno == EACCES ? "run as root" : "rswap.conf(5) has an example");

	bad_line = ini_parse_stream(next_line, &parser, handle, &parser);
	if (bad_line && (!parser.failure.code || (uint64_t)bad_line < parser.text.line)) {
		parser.text.line = bad_line;
		rswap_text_fail(&parser.text, &parser.failure,
				"this is not KEY = VALUE, [%s] or a comment", form->section);
	}
	rswap_text_end(&parser.text);
	fclose(parser.text.source);
	return parser.failure.code ? rswap_fail(err, EINVAL, "%s", parser.failure.message) : 0;
}

const struct rswap_setting *rswap_config_find(const struct rswap_config *config, unsigned int key)
{
	for (size_t i = 0; i < config->count; i++) {
		if (config->settings[i].key == key)
			return &config->settings[i];
	}
	return NULL;
}

int rswap_config_blame(const struct rswap_config *config, const struct rswap_setting *setting,
		       struct rswap_error *err)
{
	return rswap_fail(err, err->code, "%.200s:%u: %s: %s", config->path, setting->line,
			  config->form->keys[setting->key], err->message);
}

const char *rswap_path_beside(const char *config, const char *value, char path[PATH_MAX])
{
	const char *slash = *value == '/' ? NULL : strrchr(config, '/');

	snprintf(path, PATH_MAX, "%.*s%s", slash ? (int)(slash + 1 - config) : 0, config, value);
	return path;
}

int rswap_parse_switch(const char *text, bool *on, struct rswap_error *err)
{
	static const char * const words[] = { "no", "yes", "false", "true", "off", "on", "0", "1" };

	for (size_t i = 0; i < ARRAY_SIZE(words); i++) {
		if (!strcasecmp(text, words[i])) {
			*on = i % 2;
			return 0;
		}
	}
	return rswap_fail(err, EINVAL, "'%.64s' is neither yes nor no", text);
}

const char *rswap_credential(const char *path, char copy[PATH_MAX])
{
	static const char prefix[] = RSWAP_CONFIG_FOLDER "/";
	const char *folder = secure_getenv("CREDENTIALS_DIRECTORY");

	if (!folder || strncmp(path, prefix, strlen(prefix)) != 0)
		return path;
	snprintf(copy, PATH_MAX, "%s/rswap_%s", folder, path + strlen(prefix));
	return access(copy, R_OK) ? path : copy;
}
