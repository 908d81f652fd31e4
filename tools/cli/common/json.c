// SPDX-License-Identifier: GPL-2.0
/*
 * Output for programs, through json-c.
 */

#include <json-c/json.h>
#include <stdio.h>

#include "cli.h"

static void need_memory(bool got_it)
{
	if (!got_it)
		exit(complain(EXIT_FAILURE, "out of memory; free some, and try again"));
}

static struct json_object *checked(struct json_object *value)
{
	need_memory(value);
	return value;
}

struct json_object *json_new_object(void)
{
	return checked(json_object_new_object());
}

struct json_object *json_new_array(void)
{
	return checked(json_object_new_array());
}

void json_append(struct json_object *array, struct json_object *value)
{
	need_memory(!json_object_array_add(array, value));
}

void json_set(struct json_object *object, const char *key, struct json_object *value)
{
	need_memory(!json_object_object_add(object, key, value));
}

void json_set_string(struct json_object *object, const char *key, const char *value)
{
	json_set(object, key, checked(json_object_new_string(value)));
}

void json_set_number(struct json_object *object, const char *key, uint64_t value)
{
	json_set(object, key, checked(json_object_new_uint64(value)));
}

void json_set_optional(struct json_object *object, const char *key, bool known, uint64_t value)
{
	json_set(object, key, known ? checked(json_object_new_uint64(value)) : NULL);
}

void json_set_bool(struct json_object *object, const char *key, bool value)
{
	json_set(object, key, checked(json_object_new_boolean(value)));
}

void json_print_and_free(struct json_object *value)
{
	int flags = JSON_C_TO_STRING_NOSLASHESCAPE;
	const char *text;

	/* json-c would spread an empty array over two lines. */
	if (!json_object_is_type(value, json_type_array) || json_object_array_length(value))
		flags |= JSON_C_TO_STRING_PRETTY | JSON_C_TO_STRING_SPACED;

	text = json_object_to_json_string_ext(value, flags);
	need_memory(text);
	printf("%s\n", text);
	json_object_put(value);
}
