// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * What the charts share.
 */

#include <string.h>

#include "text.h"

void rswap_put_xml(FILE *file, const char *text)
{
	char line[1024];

	snprintf(line, sizeof(line), "%s", text);
	rswap_make_printable(line);
	for (const unsigned char *c = (const unsigned char *)line; *c; c++) {
		/* U+FFFE and U+FFFF are valid UTF-8, but not XML. */
		if (c[0] == 0xef && c[1] == 0xbf && c[2] >= 0xbe)
			c += 2;
		else if (*c == '<' || *c == '>' || *c == '&')
			fprintf(file, "&#%d;", *c);
		else
			putc(*c, file);
	}
}

double rswap_round_step(double value)
{
	double unit = 1;

	while (unit > value && value > 0)
		unit /= 10;
	while (unit * 10 <= value)
		unit *= 10;
	return unit * (value <= unit ? 1 : value <= 2 * unit ? 2 : value <= 5 * unit ? 5 : 10);
}
