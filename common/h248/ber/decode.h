/* The types of H.248.1 A.2 that the BER decoder's files share. Each takes the element that holds the type. */
#pragma once

#include "common/h248/ber/reader.h"

/* decode.c */
void ber_decode_termination(struct ber *element, struct h248_termination *termination);
void ber_decode_terminations(struct ber *element, struct h248_terminations *list);
void ber_decode_mid(struct ber *element, const struct ber_choice *choice, struct h248_mid *result);

/* decode_value.c. These take the SEQUENCE of which the thing is a component. */
void ber_decode_name(struct ber *sequence, unsigned number, struct h248_name *name, enum h248_item_kind kind);
void ber_decode_values(struct ber *sequence, struct h248_parameter *parameter);
void ber_decode_properties(struct ber *sequence, unsigned number, struct h248_parameters *properties);
void ber_decode_parameters(struct ber *sequence, unsigned number, struct h248_parameters *parameters,
			   const struct h248_name *owner, enum h248_item_kind kind);
void ber_decode_timestamp(struct ber *sequence, unsigned number, char timestamp[H248_TIMESTAMP_SIZE]);
/* The text in an OCTET STRING, whether or not it is wrapped twice. */
struct slice ber_decode_wrapped_text(struct ber *element);

/* decode_session.c */
void ber_decode_sessions(struct ber *element, struct h248_sessions *sessions);

/* decode_media.c */
void ber_decode_media(struct ber *element, struct h248_media *media);
void ber_decode_modem(struct ber *element, struct h248_modem *modem);
void ber_decode_mux(struct ber *element, struct h248_mux *mux);
void ber_decode_statistics(struct ber *element, struct h248_parameters *statistics);

/* decode_events.c */
void ber_decode_signals(struct ber *element, struct h248_signals *signals);
void ber_decode_events(struct ber *element, struct h248_events *events);
void ber_decode_event_buffer(struct ber *element, struct h248_events *events);
void ber_decode_observed_events(struct ber *element, struct h248_events *events);
void ber_decode_digit_map(struct ber *element, struct h248_digit_map *map);
struct slice ber_decode_digit_map_name(struct ber *element);

/* decode_audit.c */
void ber_decode_audit(struct ber *element, struct h248_audit *audit);
void ber_decode_packages(struct ber *element, struct h248_packages *packages);
void ber_decode_services(struct ber *element, struct h248_services *services);
