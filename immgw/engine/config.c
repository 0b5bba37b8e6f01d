/* The keys of [media]. */
#include "immgw/engine/state.h"

const char *const packet_io_names[] = {
	[PACKET_IO_AUTO] = "auto", [PACKET_IO_URING] = "io_uring", [PACKET_IO_EPOLL] = "epoll", NULL
};

#define MEDIA_KEY(name, parser, field) name, parser, offsetof(struct media_config, field)

static const struct config_key media_keys[] = {
	{ MEDIA_KEY("workers", config_parse_unsigned, workers), .fallback = "0", .most = WORKERS_MAX,
	  .help = "The threads that carry media. 0 is one for each processor that we may use." },
	{ MEDIA_KEY("packet_io", config_parse_choice, packet_io), .fallback = "auto", .choices = packet_io_names,
	  .help = "How media packets are read and written. `auto` is io_uring, which costs less, or epoll where the "
		  "system refuses that. With `io_uring`, a refusal stops the start." },
	{ MEDIA_KEY("admission_load", config_parse_unsigned, admission_percent), .fallback = "95", .most = 100,
	  .help = "The load, in per cent, to which new terminations may bring a worker. Beyond it they are refused "
		  "with "
		  "error 510; those of emergency contexts have 3 points more. 0 refuses none." },
	{ 0 },
};

const struct config_section_type media_section_type = {
	.name = "media",
	.help = "The media workers.",
	.size = sizeof(struct media_config),
	.keys = media_keys,
};
