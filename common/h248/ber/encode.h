/*
 * The types of H.248.1 A.2 that the BER encoder's files share. One that takes a tag writes a whole element; the others
 * write the contents of an element that the caller has opened.
 */
#pragma once

#include "common/h248/ber/writer.h"

#define BER_REFUSE(encoder, what, ...)                                                                                 \
	ENCODER_REFUSE(encoder, H248_ERROR_INTERNAL, what " has no binary form", __VA_ARGS__)

/* encode.c */
void ber_encode_termination(struct h248_encoder *encoder, unsigned tag, const struct h248_termination *termination);
void ber_encode_terminations(struct h248_encoder *encoder, unsigned tag, const struct h248_terminations *list);
void ber_encode_mid(struct h248_encoder *encoder, unsigned tag, const struct ber_choice *choice,
		    const struct h248_mid *mid);

/* encode_value.c */
void ber_encode_name(struct h248_encoder *encoder, unsigned tag, const struct h248_name *name);
void ber_encode_wrapped_text(struct h248_encoder *encoder, struct slice text); /* one member of a Value */
void ber_encode_property(struct h248_encoder *encoder, const struct h248_parameter *property); /* a list member */
void ber_encode_properties(struct h248_encoder *encoder, unsigned tag, const struct h248_parameters *properties);
void ber_encode_parameters(struct h248_encoder *encoder, unsigned tag, const struct h248_parameters *parameters);
void ber_encode_timestamp(struct h248_encoder *encoder, unsigned tag, const char *timestamp);
void ber_encode_statistics(struct h248_encoder *encoder, const struct h248_parameters *statistics);

/* encode_media.c */
void ber_encode_media(struct h248_encoder *encoder, const struct h248_media *media);
void ber_encode_modem(struct h248_encoder *encoder, const struct h248_modem *modem);
void ber_encode_mux(struct h248_encoder *encoder, const struct h248_mux *mux);

/* encode_events.c */
void ber_encode_signals(struct h248_encoder *encoder, const struct h248_signals *signals);
void ber_encode_events(struct h248_encoder *encoder, const struct h248_events *events);
void ber_encode_event_buffer(struct h248_encoder *encoder, const struct h248_events *events);
void ber_encode_observed_events(struct h248_encoder *encoder, const struct h248_events *events);
void ber_encode_digit_map(struct h248_encoder *encoder, const struct h248_digit_map *map);

/* encode_audit.c */
void ber_encode_audit(struct h248_encoder *encoder, const struct h248_audit *audit);
void ber_encode_packages(struct h248_encoder *encoder, const struct h248_packages *packages);
void ber_encode_services(struct h248_encoder *encoder, const struct h248_services *services);
