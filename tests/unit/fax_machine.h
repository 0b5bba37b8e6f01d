/* Fax machines for tests, on spandsp: one that talks in audio, and one that talks T.38 over UDPTL. */
#pragma once

#include "immgw/fax/udptl.h"
#include "tests/unit/listening.h"

#include <tiffio.h>
#include <unistd.h>

#define PAGE_WIDTH 1728
#define PAGE_ROWS 120
#define FAX_MS_MAX 120000

/* What both kinds have: the T.30 procedure, and the file that it sends or receives. */
struct fax_session {
	t30_state_t *t30;
	char path[32];
	bool finished;
	int result;
};

/* Blocks of several sizes with some speckle, so that the code has runs of every kind. */
static inline void page_row(uint32_t row, uint8_t octets[PAGE_WIDTH / 8])
{
	uint64_t seed = row;

	for (uint32_t i = 0; i < PAGE_WIDTH / 8; i++)
		octets[i] = random_below(&seed, 12) ? (i / (row / 16 + 1) % 2 ? 0xff : 0)
						    : (uint8_t)random_below(&seed, 256);
}

static inline void page_write(const char *path)
{
	TIFF *file = TIFFOpen(path, "w");
	uint8_t octets[PAGE_WIDTH / 8];

	assert_non_null(file);
	TIFFSetField(file, TIFFTAG_IMAGEWIDTH, PAGE_WIDTH);
	TIFFSetField(file, TIFFTAG_IMAGELENGTH, PAGE_ROWS);
	TIFFSetField(file, TIFFTAG_BITSPERSAMPLE, 1);
	TIFFSetField(file, TIFFTAG_COMPRESSION, COMPRESSION_CCITTFAX3);
	TIFFSetField(file, TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISWHITE);
	TIFFSetField(file, TIFFTAG_XRESOLUTION, 204.0);
	TIFFSetField(file, TIFFTAG_YRESOLUTION, 196.0);
	TIFFSetField(file, TIFFTAG_RESOLUTIONUNIT, RESUNIT_INCH);
	for (uint32_t row = 0; row < PAGE_ROWS; row++) {
		page_row(row, octets);
		assert_int_equal(TIFFWriteScanline(file, octets, row, 0), 1);
	}
	TIFFClose(file);
}

static inline void assert_page_is_identical(const char *path)
{
	TIFF *file = TIFFOpen(path, "r");
	uint8_t wanted[PAGE_WIDTH / 8], got[PAGE_WIDTH / 8];
	uint32_t rows = 0;

	assert_non_null(file);
	assert_int_equal(TIFFScanlineSize(file), sizeof(got));
	TIFFGetField(file, TIFFTAG_IMAGELENGTH, &rows);
	assert_int_equal(rows, PAGE_ROWS);
	for (uint32_t row = 0; row < PAGE_ROWS; row++) {
		page_row(row, wanted);
		assert_int_equal(TIFFReadScanline(file, got, row, 0), 1);
		assert_memory_equal(got, wanted, sizeof(got));
	}
	TIFFClose(file);
}

static inline void fax_session_on_end(t30_state_t *t30, void *context, int result)
{
	struct fax_session *session = context;

	(void)t30;
	session->finished = true;
	session->result = result;
}

/* The caller sends the page. */
static inline void fax_session_begin(struct fax_session *session, t30_state_t *t30, bool calling, bool ecm)
{
	*session = (struct fax_session){ .t30 = t30, .path = "/tmp/imsgw-fax-XXXXXX" };
	close(mkstemp(session->path));
	t30_set_ecm_capability(t30, ecm);
	t30_set_supported_modems(t30, T30_SUPPORT_V27TER | T30_SUPPORT_V29 | T30_SUPPORT_V17);
	t30_set_phase_e_handler(t30, fax_session_on_end, session);
	if (calling) {
		page_write(session->path);
		t30_set_tx_file(t30, session->path, -1, -1);
	} else {
		t30_set_rx_file(t30, session->path, -1);
	}
}

/* Both ends must be content, and the page the same. Removes the files. */
static inline void assert_fax_arrived(struct fax_session *sender, struct fax_session *receiver, int bit_rate, bool ecm)
{
	t30_stats_t statistics;

	assert_true(sender->finished && receiver->finished);
	assert_string_equal(t30_completion_code_to_str(sender->result), "OK");
	assert_string_equal(t30_completion_code_to_str(receiver->result), "OK");
	t30_get_transfer_statistics(receiver->t30, &statistics);
	assert_int_equal(statistics.bit_rate, bit_rate);
	assert_int_equal(statistics.error_correcting_mode, ecm);
	assert_page_is_identical(receiver->path);
	unlink(sender->path);
	unlink(receiver->path);
}

struct fax_machine {
	fax_state_t *modem; /* for fax_tx(), fax_rx() and fax_free() */
	struct fax_session session;
};

static inline void fax_machine_start(struct fax_machine *machine, bool calling, bool ecm)
{
	machine->modem = fax_init(NULL, calling);
	fax_set_transmit_on_idle(machine->modem, true);
	fax_session_begin(&machine->session, fax_get_t30_state(machine->modem), calling, ecm);
}

/* Sends each packet once, with the two before it. */
struct fax_terminal {
	t38_terminal_state_t *t38; /* for t38_terminal_send_timeout() and t38_terminal_free() */
	struct fax_session session;
	void (*send)(void *owner, struct slice datagram);
	void *owner;
	uint8_t history[4][256];
	struct udptl_packet last;
	uint16_t sent, expected;
};

static inline int fax_terminal_on_packet(t38_core_state_t *core, void *context, const uint8_t *ifp, int length,
					 int copies)
{
	struct fax_terminal *terminal = context;
	struct udptl_packet *packet = &terminal->last;
	uint8_t *copy = terminal->history[terminal->sent % ARRAY_SIZE(terminal->history)], datagram[1000];
	struct writer writer = writer_of(datagram, sizeof(datagram));

	(void)core;
	(void)copies;
	assert_true((size_t)length <= sizeof(terminal->history[0]));
	memcpy(copy, ifp, (size_t)length);
	*packet = (struct udptl_packet){ terminal->sent,
					 slice_of(copy, (size_t)length),
					 { packet->primary, packet->secondaries[0] },
					 MIN(terminal->sent, 2) };
	terminal->sent++;
	assert_int_equal(udptl_encode(packet, &writer), 0);
	terminal->send(terminal->owner, writer_written(&writer));
	return 0;
}

/* `send` and `owner` must be set, and the rest zero. */
static inline void fax_terminal_start(struct fax_terminal *terminal, bool calling, bool ecm, int version)
{
	terminal->t38 = t38_terminal_init(NULL, calling, fax_terminal_on_packet, terminal);
	t38_set_t38_version(t38_terminal_get_t38_core_state(terminal->t38), version);
	fax_session_begin(&terminal->session, t38_terminal_get_t30_state(terminal->t38), calling, ecm);
}

static inline void fax_terminal_receive(struct fax_terminal *terminal, struct slice datagram)
{
	struct udptl_packet packet;

	assert_int_equal(udptl_decode(datagram, &packet), 0);
	for (int age = MIN((int)packet.secondary_count, packet.sequence - terminal->expected); age >= 0; age--) {
		struct slice ifp = age ? packet.secondaries[age - 1] : packet.primary;

		assert_int_equal(t38_core_rx_ifp_packet(t38_terminal_get_t38_core_state(terminal->t38), ifp.data,
							(int)ifp.length, (uint16_t)(packet.sequence - age)),
				 0);
		terminal->expected = packet.sequence + 1;
	}
}
