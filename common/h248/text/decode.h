/* The productions of H.248.1 B.2 that the text decoder's files share. A descriptor's starts after its keyword. */
#pragma once

#include "common/h248/text/scanner.h"

/* decode.c */
void text_decode_termination(struct scanner *scanner, struct h248_termination *termination);
void text_decode_terminations(struct scanner *scanner, struct h248_terminations *list);
void text_decode_mid(struct scanner *scanner, struct h248_mid *mid, bool port_allowed);

/* decode_media.c */
void text_decode_name(struct scanner *scanner, struct h248_name *name, enum h248_item_kind kind);
void text_decode_values(struct scanner *scanner, struct h248_parameter *parameter);
void text_decode_media(struct scanner *scanner, struct h248_media *media);
void text_decode_modem(struct scanner *scanner, struct h248_modem *modem);
void text_decode_mux(struct scanner *scanner, struct h248_mux *mux);
void text_decode_statistics(struct scanner *scanner, struct h248_parameters *statistics);

/* decode_events.c */
uint32_t text_decode_request_id(struct scanner *scanner);
void text_decode_timestamp(struct scanner *scanner, char timestamp[H248_TIMESTAMP_SIZE]);
void text_decode_events(struct scanner *scanner, struct h248_events *events);
void text_decode_event_buffer(struct scanner *scanner, struct h248_events *events);
void text_decode_observed_events(struct scanner *scanner, struct h248_events *events);
void text_decode_signals(struct scanner *scanner, struct h248_signals *signals);
void text_decode_digit_map(struct scanner *scanner, struct h248_digit_map *map);

/* decode_audit.c */
void text_decode_audit_item(struct scanner *scanner, struct h248_audit *audit, const char *what);
void text_decode_audit(struct scanner *scanner, struct h248_audit *audit);
void text_decode_packages(struct scanner *scanner, struct h248_packages *packages);
void text_decode_services(struct scanner *scanner, struct h248_services *services);
