// SPDX-License-Identifier: LGPL-2.1-or-later

#include <stdarg.h>

#include "svg.h"

const char *const svg_colours[SVG_COLOURS] = {
	"#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#222",
};

void svg_begin(FILE *svg, double width, double height)
{
	fprintf(svg, "<svg xmlns='http://www.w3.org/2000/svg' width='%.0f' height='%.0f'", width,
		height);
	fprintf(svg, " viewBox='0 0 %.0f %.0f'", width, height);
	fputs(" font-family='sans-serif' font-size='11' fill='#222'>\n", svg);
	svg_box(svg, 0, 0, width, height, "white");
}

void svg_end(FILE *svg)
{
	fputs("</svg>\n", svg);
}

void svg_group_begin(FILE *svg, double y)
{
	fprintf(svg, "<g transform='translate(0 %.0f)'>\n", y);
}

void svg_group_end(FILE *svg)
{
	fputs("</g>\n", svg);
}

static void put_escaped(FILE *file, char *line)
{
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

void svg_text(FILE *svg, double x, double y, enum svg_style style, const char *fmt, ...)
{
	static const char *const styles[] = {
		[SVG_START] = "",
		[SVG_MIDDLE] = " text-anchor='middle'",
		[SVG_END] = " text-anchor='end'",
		[SVG_TITLE] = " font-size='14' font-weight='bold'",
		[SVG_UPRIGHT] = " text-anchor='middle' transform='rotate(-90)'",
	};
	char line[1024];
	va_list args;

	va_start(args, fmt);
	vsnprintf(line, sizeof(line), fmt, args);
	va_end(args);

	/* Its axes turn with it. */
	fprintf(svg, "<text x='%.0f' y='%.0f'%s>", style == SVG_UPRIGHT ? -y : x,
		style == SVG_UPRIGHT ? x : y, styles[style]);
	put_escaped(svg, line);
	fputs("</text>\n", svg);
}

void svg_box(FILE *svg, double x, double y, double width, double height, const char *colour)
{
	fprintf(svg, "<rect x='%.1f' y='%.0f' width='%.1f' height='%.0f' fill='%s'/>\n", x, y,
		width, height, colour);
}

void svg_dot(FILE *svg, double x, double y, const char *colour)
{
	fprintf(svg, "<circle cx='%.1f' cy='%.1f' r='2.2' fill='%s'/>\n", x, y, colour);
}

void svg_rule(FILE *svg, double x, double y, double width, double height, bool axis)
{
	fprintf(svg, "<path stroke='%s' d='M%.1f %.1fl%.0f %.0f'/>\n", axis ? "#666" : "#ddd", x, y,
		width, height);
}

void svg_line_begin(FILE *svg, const char *colour, size_t dash)
{
	static const char *const dashes[] = { "none", "7 3", "2 3" };

	fprintf(svg, "<path fill='none' stroke='%s' stroke-width='1.6' stroke-dasharray='%s' d='",
		colour, dashes[dash % ARRAY_SIZE(dashes)]);
}

void svg_area_begin(FILE *svg, const char *colour)
{
	fprintf(svg, "<path fill='%s' d='", colour);
}

void svg_move_to(FILE *svg, double x, double y)
{
	fprintf(svg, "M%.1f %.1f", x, y);
}

void svg_line_to(FILE *svg, double x, double y)
{
	fprintf(svg, "L%.1f %.1f", x, y);
}

void svg_step_to(FILE *svg, double y, int width)
{
	fprintf(svg, "V%.1fh%d", y, width);
}

void svg_path_end(FILE *svg)
{
	fputs("'/>\n", svg);
}

double svg_round_step(double value)
{
	double unit = 1;

	while (unit > value && value > 0)
		unit /= 10;
	while (unit * 10 <= value)
		unit *= 10;
	return unit * (value <= unit ? 1 : value <= 2 * unit ? 2 : value <= 5 * unit ? 5 : 10);
}
