libmgcf_a_SOURCES += \
	mgcf/sip/admission.c \
	mgcf/sip/body.c \
	mgcf/sip/change.c \
	mgcf/sip/connections.c \
	mgcf/sip/dialog.c \
	mgcf/sip/diversion.c \
	mgcf/sip/draft.c \
	mgcf/sip/endpoint.c \
	mgcf/sip/endpoint.h \
	mgcf/sip/header.c \
	mgcf/sip/identity.c \
	mgcf/sip/incoming.c \
	mgcf/sip/info.c \
	mgcf/sip/machine.c \
	mgcf/sip/media.c \
	mgcf/sip/message.h \
	mgcf/sip/network.h \
	mgcf/sip/number.c \
	mgcf/sip/offer.c \
	mgcf/sip/outgoing.c \
	mgcf/sip/peer.c \
	mgcf/sip/peer_table.c \
	mgcf/sip/prack.c \
	mgcf/sip/precondition.c \
	mgcf/sip/preference.c \
	mgcf/sip/probe.c \
	mgcf/sip/procedures.h \
	mgcf/sip/queue.c \
	mgcf/sip/raw.h \
	mgcf/sip/redirect.c \
	mgcf/sip/release.c \
	mgcf/sip/respond.c \
	mgcf/sip/saved.c \
	mgcf/sip/saved.h \
	mgcf/sip/saved_invite.c \
	mgcf/sip/saved_media.c \
	mgcf/sip/saved_private.h \
	mgcf/sip/screen.c \
	mgcf/sip/screen_text.c \
	mgcf/sip/screen_text.h \
	mgcf/sip/session.c \
	mgcf/sip/session.h \
	mgcf/sip/session_timer.c \
	mgcf/sip/settings.c \
	mgcf/sip/settings.h \
	mgcf/sip/transport.c \
	mgcf/sip/update.c \
	mgcf/sip/wiretap.c

include mgcf/record/Makefile.inc

check_PROGRAMS += tests/unit/sip_screen_test
