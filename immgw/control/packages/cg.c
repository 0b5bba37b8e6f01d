/* cg, the call progress tones generator package (H.248.1 E.7). The tone plan says how each sounds. */
#include "immgw/control/packages/packages.h"

static const struct package_signal signals[] = {
	TONEGEN_SIGNALS,
	{ H248_ITEM_OF(H248_CG_DT), H248_ITEM_OF(H248_CG_CR), SIGNAL_TONES, .read = tonegen_read_tone },
	{ 0 },
};

const struct package package_cg = { H248_PACKAGE_CG, ON_BEARERS, .signals = signals };
