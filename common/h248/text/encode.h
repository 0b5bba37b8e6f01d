/* The productions of H.248.1 B.2 that the text encoder's files share. Each writes whole items of the present level. */
#pragma once

#include "common/h248/text/printer.h"

/* encode_media.c */
void text_encode_termination(struct h248_encoder *encoder, const struct h248_termination *termination); /* no item */
void text_encode_terminations(struct h248_encoder *encoder, const struct h248_terminations *list);
void text_encode_values(struct h248_encoder *encoder, const struct h248_parameter *parameter); /* no item */
void text_encode_media(struct h248_encoder *encoder, const struct h248_media *media);
void text_encode_modem(struct h248_encoder *encoder, const struct h248_modem *modem);
void text_encode_mux(struct h248_encoder *encoder, const struct h248_mux *mux);
void text_encode_statistics(struct h248_encoder *encoder, const struct h248_parameters *statistics);

/* encode_events.c */
void text_encode_request_id(struct h248_encoder *encoder, uint32_t id); /* no item */
void text_encode_parameters(struct h248_encoder *encoder, const struct h248_parameters *parameters);
void text_encode_signals(struct h248_encoder *encoder, const struct h248_signals *signals);
void text_encode_events(struct h248_encoder *encoder, enum h248_token token, const struct h248_events *events);
void text_encode_digit_map(struct h248_encoder *encoder, const struct h248_digit_map *map);

/* encode_audit.c */
void text_encode_audit(struct h248_encoder *encoder, const struct h248_audit *audit);
void text_encode_packages(struct h248_encoder *encoder, const struct h248_packages *packages);
void text_encode_services(struct h248_encoder *encoder, const struct h248_services *services);
