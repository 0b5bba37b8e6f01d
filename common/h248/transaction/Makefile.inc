libcommon_a_SOURCES += \
	common/h248/transaction/association.c \
	common/h248/transaction/association.h \
	common/h248/transaction/internal.h \
	common/h248/transaction/link.c \
	common/h248/transaction/link.h \
	common/h248/transaction/reply_cache.c \
	common/h248/transaction/reply_cache.h \
	common/h248/transaction/requester.c \
	common/h248/transaction/responder.c \
	common/h248/transaction/settings.c \
	common/h248/transaction/settings.h

check_PROGRAMS += tests/unit/h248_transaction_test
EXTRA_DIST += tests/unit/h248_wire.h
