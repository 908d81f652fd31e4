// SPDX-License-Identifier: GPL-2.0

#include <poll.h>
#include <signal.h>
#include <stdarg.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/signalfd.h>
#include <termios.h>
#include <unistd.h>

#include "gang.h"
#include "screen.h"

/* The other screen, with no cursor. */
#define ENTER		"\033[?1049h\033[?25l"
#define LEAVE		"\033[?25h\033[?1049l"
#define HOME		"\033[H"
#define CLEAR_LINE	"\033[K"
#define CLEAR_REST	"\033[J"

static struct {
	bool live;
	bool keys;
	struct termios before;
	int signals;
	struct winsize size;
	unsigned int row, column;
	bool drawn;
} screen = { .signals = -1 };

static void enter(void)
{
	struct termios raw;

	screen.keys = !tcgetattr(STDIN_FILENO, &screen.before);
	raw = screen.before;
	raw.c_lflag &= ~(ICANON | ECHO);
	if (screen.keys)
		tcsetattr(STDIN_FILENO, TCSANOW, &raw);
	fputs(ENTER, stdout);
}

static void leave(void)
{
	fputs(LEAVE, stdout);
	fflush(stdout);
	if (screen.keys)
		tcsetattr(STDIN_FILENO, TCSANOW, &screen.before);
}

bool screen_open(bool plain)
{
	static const int numbers[] = { SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP, SIGWINCH };
	const char *term = getenv("TERM");
	sigset_t caught;

	if (plain || !isatty(STDOUT_FILENO) || !term || !strcmp(term, "dumb"))
		return false;
	sigemptyset(&caught);
	for (size_t i = 0; i < ARRAY_SIZE(numbers); i++)
		sigaddset(&caught, numbers[i]);
	screen.signals = signalfd(-1, &caught, SFD_CLOEXEC);
	if (screen.signals < 0)
		return false;

	sigprocmask(SIG_BLOCK, &caught, NULL);
	/* A frame in one write does not flicker. */
	setvbuf(stdout, NULL, _IOFBF, 0);
	screen.live = true;
	enter();
	return true;
}

void screen_close(void)
{
	if (screen.live)
		leave();
}

void screen_begin(void)
{
	if (!screen.live || ioctl(STDOUT_FILENO, TIOCGWINSZ, &screen.size) || !screen.size.ws_row)
		screen.size = (struct winsize){ .ws_row = USHRT_MAX, .ws_col = USHRT_MAX };
	fputs(screen.live ? HOME : screen.drawn ? "\n" : "", stdout);
	screen.row = 1;
	screen.column = 1;
	screen.drawn = true;
}

/* The last row and column stay free, so that the terminal neither scrolls nor wraps. */
void screen_put(enum style style, const char *fmt, ...)
{
	size_t room = screen.size.ws_col > screen.column ? screen.size.ws_col - screen.column : 0;
	bool ends_line = fmt[strlen(fmt) - 1] == '\n';
	char text[1024];
	va_list args;
	size_t len;

	va_start(args, fmt);
	vsnprintf(text, sizeof(text), fmt, args);
	va_end(args);
	len = strcspn(text, "\n");
	len = len < room ? len : room;
	text[len] = '\0';

	if (screen.row < screen.size.ws_row) {
		print_styled(style, text);
		if (ends_line)
			puts(screen.live ? CLEAR_LINE : "");
	}
	screen.row += ends_line;
	screen.column = ends_line ? 1 : screen.column + len;
}

bool screen_end(void)
{
	if (screen.row > screen.size.ws_row)
		printf("%.*s", screen.size.ws_col - 1, "(there is more)");
	if (screen.live)
		fputs(CLEAR_REST, stdout);
	return !fflush(stdout);
}

static enum screen_event take_signal(void)
{
	struct signalfd_siginfo info;

	if (read(screen.signals, &info, sizeof(info)) != sizeof(info))
		return SCREEN_QUIT;
	if (info.ssi_signo == SIGTSTP) {
		leave();
		raise(SIGSTOP);
		enter();
	}
	return info.ssi_signo == SIGTSTP || info.ssi_signo == SIGWINCH ? SCREEN_REDRAW :
									 SCREEN_QUIT;
}

enum screen_event screen_wait(double until)
{
	struct pollfd fds[] = {
		{ .fd = screen.signals, .events = POLLIN },
		{ .fd = screen.keys ? STDIN_FILENO : -1, .events = POLLIN },
	};
	double left = until - gang_seconds();
	char key;

	if (left <= 0 || !poll(fds, ARRAY_SIZE(fds), (int)(left * 1000) + 1))
		return SCREEN_DUE;
	if (fds[0].revents)
		return take_signal();
	if (fds[1].revents && (read(STDIN_FILENO, &key, 1) != 1 || key == 'q' || key == 'Q'))
		return SCREEN_QUIT;
	return SCREEN_REDRAW;
}
