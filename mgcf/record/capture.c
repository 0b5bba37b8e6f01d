/* Copies all signalling to a pcap file and to a HEP collector such as Homer, with the SRTP keys struck out. */
#include "common/base/counter.h"
#include "common/net/channel.h"
#include "mgcf/record/private.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#define KEY_MARK "inline:"

COUNTER(capture_dropped, "Signalling messages that the pcap file or the HEP collector did not get");
ALARM(capture_failing, ALARM_MINOR, "the pcap file cannot be written");

struct capture_config {
	struct config_section section;
	const char *file;
	unsigned max_megabytes;
	struct address hep;
	unsigned hep_id;
	const char *hep_password;
};

#define FIELD(name) offsetof(struct capture_config, name)

static const struct config_key keys[] = {
	{ "file", config_parse_path, FIELD(file), .help = "A pcap file that gets all SIP, H.248 and M3UA messages." },
	{ "max_megabytes", config_parse_unsigned, FIELD(max_megabytes), .fallback = "100", .least = 1, .most = 1000000,
	  .help = "At this size the file gets `.1` added to its name, in place of the last such, and a new one "
		  "begins." },
	{ "hep", address_parse_config, FIELD(hep),
	  .help = "A collector, such as Homer, that gets them as HEP 3 over UDP." },
	{ "hep_id", config_parse_unsigned, FIELD(hep_id), .fallback = "1", .most = INT32_MAX,
	  .help = "The capture agent's number, by which the collector tells gateways apart." },
	{ "hep_password", config_parse_string, FIELD(hep_password), .help = "Sent, in clear, with each HEP packet." },
	{ 0 },
};

static void check(struct config_section *section)
{
	const char *password = ((const struct capture_config *)section)->hep_password;

	if (password && strlen(password) > CAPTURE_PASSWORD_MAX)
		config_report(section, "hep_password", "hep_password has over %d characters", CAPTURE_PASSWORD_MAX);
}

const struct config_section_type capture_section = {
	.name = "capture",
	.help = "Copies of the signalling, for Wireshark or Homer. SRTP keys are struck out of them.",
	.size = sizeof(struct capture_config),
	.keys = keys,
	.reloadable = true,
	.check = check,
};

struct capture {
	struct tap tap;
	bool is_started;
	struct spool *spool;
	int hep_fd;
	struct address collector;
	uint32_t hep_id;
	char hep_password[CAPTURE_PASSWORD_MAX + 1];
	uint8_t message[CHANNEL_MESSAGE_MAX];
	uint8_t packet[CHANNEL_MESSAGE_MAX + CAPTURE_OVERHEAD_MAX];
};

/* Each keeps its length, so that Content-Length and BER still hold. */
static void strike_out_keys(uint8_t *bytes, size_t length)
{
	for (size_t i = 0; i < length; i++) {
		if (bytes[i] != ':' || i + 1 < strlen(KEY_MARK) ||
		    !slice_is(slice_of(bytes + i + 1 - strlen(KEY_MARK), strlen(KEY_MARK)), KEY_MARK))
			continue;
		while (i + 1 < length && (isalnum(bytes[i + 1]) || bytes[i + 1] == '+' || bytes[i + 1] == '/'))
			bytes[++i] = 'X';
	}
}

static void see(struct tap *tap, const struct tap_message *original)
{
	struct capture *capture = container_of(tap, struct capture, tap);
	size_t length = MIN(original->bytes.length, sizeof(capture->message));
	struct tap_message message = *original;
	struct writer writer;

	message.bytes = slice_of(memcpy(capture->message, original->bytes.data, length), length);
	strike_out_keys(capture->message, length);
	if (capture->spool) {
		writer = writer_of(capture->packet, sizeof(capture->packet));
		capture_write_pcap(&writer, &message);
		if (spool_append(capture->spool, writer_written(&writer)) < 0)
			counter_increment(&capture_dropped);
	}
	if (capture->hep_fd >= 0) {
		writer = writer_of(capture->packet, sizeof(capture->packet));
		capture_write_hep(&writer, &message, capture->hep_id, capture->hep_password);
		if (sendto(capture->hep_fd, writer.data, writer.length, 0, &capture->collector.any,
			   address_length(&capture->collector)) < 0)
			counter_increment(&capture_dropped);
	}
}

static int open_outputs(struct capture *capture, struct loop *loop, const struct capture_config *settings,
			struct fault *fault)
{
	struct spool_options options = { settings->file, capture_pcap_header, (uint64_t)settings->max_megabytes << 20,
					 .alarm = &capture_failing };

	if (settings->file && !(capture->spool = spool_open(loop, &options, fault)))
		return -EIO;
	if (!address_is_set(&settings->hep))
		return 0;
	capture->collector = settings->hep;
	capture->hep_id = settings->hep_id;
	if (settings->hep_password)
		slice_copy(slice_of_string(settings->hep_password), capture->hep_password,
			   sizeof(capture->hep_password));
	capture->hep_fd = socket(settings->hep.any.sa_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	return capture->hep_fd < 0 ? fault_set_errno(fault, errno, "cannot open a socket for HEP") : 0;
}

struct capture *capture_create(struct loop *loop, const struct config *config, struct fault *fault)
{
	struct capture *capture = calloc(1, sizeof(*capture));

	if (!capture) {
		fault_set(fault, 0, "out of memory");
		return NULL;
	}
	capture->tap.see = see;
	capture->hep_fd = -1;
	if (open_outputs(capture, loop, (const void *)config_first(config, &capture_section), fault) == 0)
		return capture;
	capture_destroy(capture);
	return NULL;
}

void capture_start(struct capture *capture)
{
	capture->is_started = capture->spool || capture->hep_fd >= 0;
	if (capture->is_started)
		tap_add(&capture->tap);
}

void capture_destroy(struct capture *capture)
{
	if (!capture)
		return;
	if (capture->is_started)
		tap_remove(&capture->tap);
	spool_close(capture->spool);
	if (capture->hep_fd >= 0)
		close(capture->hep_fd);
	free(capture);
}
