/*
 * What the gateway does with each H.248 package. A package is a table, in packages/, that ties its properties, events
 * and signals to the connection model. Commands, notifications and audits all read it, so the gateway lists in an
 * audit exactly what it accepts. Names and types are in common/h248/package.h.
 */
#pragma once

#include "common/h248/build.h"
#include "common/h248/transaction/association.h"
#include "immgw/context/termination.h"

/* Sets of the kinds of termination. */
#define ON_ROOT BIT(TERMINATION_ROOT)
#define ON_TIMESLOT BIT(TERMINATION_TIMESLOT)
#define ON_RTP BIT(TERMINATION_RTP)
#define ON_FRAMED BIT(TERMINATION_FRAMED)
#define ON_BEARERS (ON_TIMESLOT | ON_RTP | ON_FRAMED)

struct root_properties {
	struct h248_timers timers;
	unsigned execution_ms;
	unsigned max_contexts;
};

/* Where properties are read and written: copies, while a command may still fail. */
struct properties {
	const struct termination *termination;
	struct termination_settings *settings;
	struct root_properties *root;
};

/* Each of the three tables ends with an empty row. A property with neither `set` nor `read` has one fixed value. */
struct package_property {
	uint16_t id;
	int64_t (*get)(const struct properties *properties, uint16_t id);
	void (*set)(const struct properties *properties, uint16_t id, int64_t value);
	int64_t least, most;
	bool (*is_special)(int64_t value); /* values beyond that range, if there are any */

	/* For one that is not a single number, in place of `set` and `get`. With neither of a pair, it is not audited.
	 */
	int (*read)(const struct properties *properties, const struct h248_parameter *property, struct fault *fault);
	void (*write)(struct h248_message *message, struct h248_command *reply, const struct properties *properties,
		      uint32_t id);
};

/* A row serves the items from `id` to `last_id`, if that is given. Each function may be NULL. */
struct package_event {
	uint16_t id, last_id;
	enum event_kind kind;
	int (*read)(const struct h248_event *event, struct event_request *request, struct fault *fault);
	void (*write)(struct h248_message *message, struct h248_event *event, const struct event_request *request);
	void (*report)(struct h248_message *message, struct h248_event *event, const struct observation *observation);
};

struct package_signal {
	uint16_t id, last_id;
	enum signal_kind kind;
	/* `signal` has what all signals share already. */
	int (*read)(const struct h248_signal *request, const struct sound_library *sounds, struct signal *signal,
		    struct fault *fault);
	void (*write)(struct h248_message *message, struct h248_signal *reply, const struct signal *signal);
	/* Adds the values that its parameters can take. */
	void (*offer)(struct h248_message *message, struct h248_signal *reply, const struct sound_library *sounds);
	/* In place of all those, for a signal that makes no sound. The change has the command's Media and Events. */
	int (*order)(const struct h248_signal *request, const struct termination *termination,
		     struct termination_change *change, struct fault *fault);
};

struct package {
	uint16_t id;
	unsigned on;
	const struct package_property *properties;
	const struct package_event *events;
	const struct package_signal *signals;
};

/* NULL-terminated. */
extern const struct package *const packages[];

/* Each returns NULL unless some termination of the `kinds` has it. */
const struct package *package_find(uint16_t id, unsigned kinds);
const struct package_property *package_find_property(uint32_t id, unsigned kinds);
const struct package_event *package_find_event(uint32_t id, unsigned kinds);
const struct package_signal *package_find_signal(uint32_t id, unsigned kinds);

/* The first id above `after` that the `kinds` have, or 0. Begin with 0. */
uint32_t package_next_event(uint32_t after, unsigned kinds);
uint32_t package_next_signal(uint32_t after, unsigned kinds);

/* Adds the property's current value to a reply. */
void package_write_property(struct h248_message *message, struct h248_command *reply,
			    const struct properties *properties, uint32_t id);

/* Reads a number if the parameter is there. Fails with error 449 outside the range. */
int package_read_number(const struct h248_parameters *parameters, uint16_t id, unsigned least, unsigned most,
			unsigned *number, struct fault *fault);

/* Fails with error 457. */
int package_require(const struct h248_name *owner, const struct h248_parameters *parameters, uint16_t id,
		    struct fault *fault);

/* Fails with error 449, and names the value. */
int package_refuse_value(const struct h248_parameter *parameter, const struct h248_value *value, struct fault *fault);

/* Between the model and the `btd` or `di` parameter with that id. */
int package_read_direction(const struct h248_signal *request, uint16_t id, struct signal *signal, struct fault *fault);
void package_write_direction(struct h248_message *message, struct h248_signal *reply, uint16_t id,
			     const struct signal *signal);
