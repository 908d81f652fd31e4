// SPDX-License-Identifier: GPL-2.0
/*
 * Rows of results, as a table, JSON or CSV.
 */

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "cli.h"

void row_set(struct row *row, int column, const char *fmt, ...)
{
	va_list args;

	va_start(args, fmt);
	vsnprintf(row->cells[column], sizeof(row->cells[column]), fmt, args);
	va_end(args);
}

static struct row make_row(const struct table *table, size_t index)
{
	struct row row = { };

	table->fill(table->data, index, &row);
	return row;
}

static void print_aligned(const struct table *table, const int *widths, const struct row *row)
{
	int gap = 0;

	for (size_t i = 0; i < table->nr_columns; i++) {
		int len = (int)strlen(row->cells[i]), is_name = table->columns[i].is_name;

		if (!widths[i])
			continue;
		gap += is_name ? 0 : widths[i] - len;
		if (len) {
			printf("%*s%s", gap, "", row->cells[i]);
			gap = 0;
		}
		gap += 2 + (is_name ? widths[i] - len : 0);
	}
	putchar('\n');
}

/* Leaves out the columns that are empty. */
static void print_for_people(const struct table *table)
{
	int widths[MAX_COLUMNS] = { };
	struct row labels = { };

	for (size_t index = 0; index < table->nr_rows; index++) {
		struct row row = make_row(table, index);

		for (size_t i = 0; i < table->nr_columns; i++) {
			if (table->columns[i].label && (int)strlen(row.cells[i]) > widths[i])
				widths[i] = (int)strlen(row.cells[i]);
		}
	}
	for (size_t i = 0; i < table->nr_columns; i++) {
		if (widths[i])
			row_set(&labels, (int)i, "%s", table->columns[i].label);
		if ((int)strlen(labels.cells[i]) > widths[i])
			widths[i] = (int)strlen(labels.cells[i]);
	}

	print_aligned(table, widths, &labels);
	for (size_t index = 0; index < table->nr_rows; index++) {
		struct row row = make_row(table, index);

		print_aligned(table, widths, &row);
	}
}

/* With no @row, the keys. */
static void print_record(const struct table *table, const struct row *row, enum form form)
{
	const char *comma = "";

	for (size_t i = 0; i < table->nr_columns; i++) {
		const struct column *column = &table->columns[i];
		const char *cell = row ? row->cells[i] : column->key;
		const char *quote = column->is_name ? "\"" : "";

		if (!column->key)
			continue;
		if (form == FORM_CSV)
			printf("%s%s", comma, cell);
		else
			printf("%s \"%s\": %s%s%s", comma, column->key, quote,
			       *cell ? cell : "null", quote);
		comma = ",";
	}
}

void table_print(const struct table *table, enum form form)
{
	if (form == FORM_TABLE) {
		print_for_people(table);
		return;
	}

	if (form == FORM_CSV)
		print_record(table, NULL, form);
	for (size_t index = 0; index < table->nr_rows; index++) {
		struct row row = make_row(table, index);

		fputs(form == FORM_CSV ? "\n" : index ? " },\n  {" : "[\n  {", stdout);
		print_record(table, &row, form);
	}
	puts(form == FORM_CSV ? "" : " }\n]");
}
