/* cssim: a test exchange, the far end of a trunk with its speech path. */
#include "tools/cssim/exchange.h"

static const struct config_section_type *const sections[] = {
	&exchange_section, &m3ua_link_section, &trunk_section, &span_section, &number_section, NULL,
};

static const struct daemon_program program = {
	.name = "cssim",
	.summary = "A test exchange: the far end of an ISUP or BICC trunk, with its speech path.",
	.sections = sections,
	.start = exchange_start,
	.status = exchange_status,
	.stop = exchange_stop,
	.destroy = exchange_destroy,
};

int main(int argc, char **argv)
{
	return daemon_main(&program, argc, argv);
}
