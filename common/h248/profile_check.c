/* The check of a request against a profile. */
#include "common/h248/profile.h"

#include "common/h248/packages/tables.h"
#include "common/h248/tree.h"

static const struct {
	const char *noun;
	enum h248_error_code unknown;
} kinds[] = {
	[H248_PROPERTY] = { "property", H248_ERROR_UNKNOWN_PROPERTY },
	[H248_EVENT] = { "event", H248_ERROR_NO_SUCH_EVENT },
	[H248_SIGNAL] = { "signal", H248_ERROR_NO_SUCH_SIGNAL },
	[H248_STATISTIC] = { "statistic", H248_ERROR_NO_SUCH_STATISTIC },
};

/* The first fault sticks, so that the checks below read as a plain walk of the tree. */
struct check {
	const struct h248_profile *profile;
	struct fault *fault;
	int result;
};

#define REFUSE(check, ...)                                                                                             \
	((check)->result = (check)->result ? (check)->result : fault_set((check)->fault, __VA_ARGS__))

static void check_descriptors(struct check *check, unsigned descriptors)
{
	unsigned excluded = descriptors & ~check->profile->descriptors;

	if (excluded)
		REFUSE(check, H248_ERROR_UNKNOWN_DESCRIPTOR, "profile %s has no %s descriptor", check->profile->name,
		       h248_descriptor_name(__builtin_ctz(excluded)));
}

static void check_feature(struct check *check, enum h248_feature feature, enum h248_error_code code, const char *what)
{
	if (!(check->profile->features & feature))
		REFUSE(check, code, "profile %s has no %s", check->profile->name, what);
}

static void check_name(struct check *check, const struct h248_name *name, enum h248_item_kind kind, bool wildcard)
{
	if (!name->package || !h248_profile_has_package(check->profile, name->package->id))
		REFUSE(check, H248_ERROR_UNKNOWN_PACKAGE, "unknown or unsupported package in %s", H248_NAME_TEXT(name));
	else if (!name->item && !(wildcard && H248_ITEM_OF(name->id) == H248_ID_ALL))
		REFUSE(check, kinds[kind].unknown, "unknown %s %s", kinds[kind].noun, H248_NAME_TEXT(name));
	else if (!h248_profile_has_item(check->profile, kind, name->id))
		REFUSE(check, kinds[kind].unknown, "profile %s has no %s", check->profile->name, H248_NAME_TEXT(name));
}

/* Values that the package has and the profile leaves out. */
static bool is_left_out(unsigned features, const struct h248_name *name, const struct h248_value *value)
{
	if (value->type == H248_TYPE_CHOOSE)
		return !name->item->choosable && !(features & H248_FEATURE_UNDERSPECIFIED);
	if (name->item->enumerators == h248_directions && name->package->id != H248_PACKAGE_DG)
		return value->number == H248_DIRECTION_BOTH && !(features & H248_FEATURE_BOTH_DIRECTIONS);
	if (name->package->id == H248_PACKAGE_DD && name->item->list)
		return value->number != H248_TONE_ANY && !(features & H248_FEATURE_SOME_DIGITS);
	return false;
}

static void check_values(struct check *check, const struct h248_parameter *parameter)
{
	const struct h248_name *name = &parameter->name;
	unsigned features = check->profile->features;
	const struct h248_value *value;

	STAILQ_FOREACH(value, &parameter->values, link)
		if (value->type == H248_TYPE_UNKNOWN || is_left_out(features, name, value))
			REFUSE(check, H248_ERROR_UNKNOWN_VALUE, "unsupported value %s of %s",
			       H248_VALUE_TEXT(name, value), H248_NAME_TEXT(name));
	if (parameter->relation == H248_SUBLIST && !name->item->list && H248_HAS_SEVERAL(&parameter->values))
		REFUSE(check, H248_ERROR_UNKNOWN_VALUE, "%s takes one value, not a list", H248_NAME_TEXT(name));
	/* Some encoders leave a list of tones unmarked, which makes it a list of alternatives. */
	if (parameter->relation > H248_SUBLIST && !(features & H248_FEATURE_OVERSPECIFIED) &&
	    !(parameter->relation == H248_ALTERNATIVES && name->item->list))
		REFUSE(check, H248_ERROR_UNKNOWN_VALUE, "%s takes one value, not a choice", H248_NAME_TEXT(name));
}

static void check_properties(struct check *check, const struct h248_parameters *properties, bool termination_state)
{
	const struct h248_parameter *property;

	STAILQ_FOREACH(property, properties, link) {
		const struct h248_name *name = &property->name;

		check_name(check, name, H248_PROPERTY, false);
		if (check->result)
			return;
		if (name->item->termination_state != termination_state)
			REFUSE(check, H248_ERROR_ILLEGAL_PROPERTY, "%s belongs in %s", H248_NAME_TEXT(name),
			       termination_state ? "LocalControl" : "TerminationState");
		if (name->item->read_only)
			REFUSE(check, H248_ERROR_READ_ONLY, "%s is read-only", H248_NAME_TEXT(name));
		if (h248_parameter_find(properties, name->id) != property)
			REFUSE(check, H248_ERROR_REPEATED_PROPERTY, "%s appears twice", H248_NAME_TEXT(name));
		check_values(check, property);
	}
}

static void check_parameters(struct check *check, const struct h248_name *owner, const struct h248_parameters *list)
{
	const struct h248_parameter *parameter;

	STAILQ_FOREACH(parameter, list, link) {
		char text[H248_ITEM_TEXT_SIZE];
		struct writer writer = writer_of(text, sizeof(text));

		if (check->result)
			return;
		if (parameter->name.item && h248_parameter_find(list, parameter->name.id) == parameter) {
			check_values(check, parameter);
			continue;
		}
		h248_parameter_name_write(&writer, &parameter->name);
		REFUSE(check, H248_ERROR_UNKNOWN_PARAMETER, "%s parameter %s of %s",
		       parameter->name.item ? "repeated" : "unknown", writer_text(&writer), H248_NAME_TEXT(owner));
	}
}

static void check_media(struct check *check, const struct h248_media *media)
{
	const struct h248_stream *stream;

	if (media->termination_state) {
		if (media->termination_state->buffer == H248_ON)
			check_descriptors(check, BIT(H248_DESCRIPTOR_EVENT_BUFFER));
		if (media->termination_state->service_state == H248_STATE_TEST)
			check_feature(check, H248_FEATURE_TEST_STATE, H248_ERROR_UNKNOWN_VALUE, "service state Test");
		check_properties(check, &media->termination_state->properties, true);
	}
	if (H248_HAS_SEVERAL(&media->streams))
		check_feature(check, H248_FEATURE_STREAMS, H248_ERROR_UNKNOWN_DESCRIPTOR,
			      "second Stream in a termination");
	STAILQ_FOREACH(stream, &media->streams, link) {
		if (!stream->local_control)
			continue;
		if (stream->local_control->mode == H248_MODE_LOOPBACK)
			check_feature(check, H248_FEATURE_LOOPBACK, H248_ERROR_MODE, "stream mode Loopback");
		check_properties(check, &stream->local_control->properties, false);
	}
}

static void check_signals(struct check *check, const struct h248_signals *signals)
{
	const struct h248_signal *signal;

	STAILQ_FOREACH(signal, signals, link) {
		if (signal->list_id.present) {
			check_signals(check, &signal->list);
		} else {
			check_name(check, &signal->name, H248_SIGNAL, false);
			if (signal->name.item ==
			    h248_item_by_id(&h248_package_tonegen, H248_SIGNAL, H248_ITEM_OF(H248_TONEGEN_PT)))
				check_feature(check, H248_FEATURE_PLAY_TONE, H248_ERROR_NO_SUCH_SIGNAL,
					      H248_NAME_TEXT(&signal->name));
			check_parameters(check, &signal->name, &signal->parameters);
		}
	}
}

static void check_events(struct check *check, const struct h248_events *events)
{
	const struct h248_event *event;

	STAILQ_FOREACH(event, &events->list, link) {
		check_name(check, &event->name, H248_EVENT, true);
		if (event->digit_map)
			check_descriptors(check, BIT(H248_DESCRIPTOR_DIGIT_MAP));
		if (event->embedded_signals || event->embedded_events)
			check_feature(check, H248_FEATURE_EMBEDDING, H248_ERROR_UNKNOWN_DESCRIPTOR, "Embed");
		check_parameters(check, &event->name, &event->parameters);
	}
}

/* §12 of both specifications has the statistics of a Subtract suppressed. To refuse it would strand the termination. */
static void check_audit(struct check *check, const struct h248_audit *audit, enum h248_verb verb)
{
	unsigned suppressed = verb == H248_SUBTRACT ? BIT(H248_DESCRIPTOR_STATISTICS) : 0;
	const struct h248_audit_item *item;

	check_descriptors(check, audit->descriptors & ~suppressed);
	STAILQ_FOREACH(item, &audit->items, link) {
		bool named = item->name.id && item->name.id != H248_ID(H248_ID_ALL, H248_ID_ALL);

		check_descriptors(check, BIT(h248_audit_descriptor(item->target)));
		if (named)
			check_name(check, &item->name, h248_audit_kind(item->target), true);
	}
}

static void check_services(struct check *check, const struct h248_services *services)
{
	const struct h248_profile *profile = check->profile;

	if (profile->excluded_methods & BIT(services->method))
		REFUSE(check, H248_ERROR_UNKNOWN_VALUE, "profile %s has no method %s", profile->name,
		       h248_method_name(services->method));
	if (h248_reason_in(profile->excluded_reasons, services->reason))
		REFUSE(check, H248_ERROR_UNKNOWN_VALUE, "profile %s has no reason %u", profile->name, services->reason);
	if (services->method == H248_METHOD_FAILOVER && services->reason == H248_REASON_MG_IMPENDING_FAILURE)
		check_feature(check, H248_FEATURE_MG_FAILOVER, H248_ERROR_UNKNOWN_VALUE, "Failover with reason 908");
}

/* Release Termination or Release Bearer. */
static bool is_release(const struct h248_command *command)
{
	const struct h248_signal *signal = command->signals ? STAILQ_FIRST(command->signals) : NULL;

	return command->verb == H248_SUBTRACT || (signal && signal->name.id == H248_GB_RELBNC);
}

static void check_form(struct check *check, const struct h248_command *command)
{
	check_descriptors(check, h248_command_descriptors(command));
	if (command->termination.several_wildcards)
		check_feature(check, H248_FEATURE_SEVERAL_WILDCARDS, H248_ERROR_IDENTIFIER,
			      "second wildcard in a termination id");
	if (command->wildcard_reply && !is_release(command) && !h248_verb_is_audit(command->verb))
		check_feature(check, H248_FEATURE_WILDCARD_REPLIES, H248_ERROR_UNKNOWN_COMMAND,
			      "wildcard reply but to a release or an audit");
	if (command->error)
		check_feature(check, H248_FEATURE_NOTIFY_ERROR, H248_ERROR_ILLEGAL_DESCRIPTOR, "Error in a Notify");
}

int h248_profile_check_action(const struct h248_profile *profile, const struct h248_action *action, struct fault *fault)
{
	struct check check = { .profile = profile, .fault = fault };

	if (action->priority.present)
		check_feature(&check, H248_FEATURE_PRIORITY, H248_ERROR_UNKNOWN_DESCRIPTOR, "Priority");
	if (action->context_audit)
		check_feature(&check, H248_FEATURE_CONTEXT_AUDIT, H248_ERROR_UNKNOWN_DESCRIPTOR, "ContextAudit");
	return check.result;
}

int h248_profile_check_context(const struct h248_profile *profile, uint32_t context, const struct h248_command *command,
			       struct fault *fault)
{
	struct check check = { .profile = profile, .fault = fault };

	if (context == H248_CONTEXT_NULL && command->termination.kind != H248_TERMINATION_ROOT &&
	    (command->verb == H248_MODIFY || command->verb == H248_NOTIFY))
		check_feature(&check, H248_FEATURE_IDLE_CHANGES, H248_ERROR_COMMAND_NOT_ALLOWED,
			      "Modify or Notify of a termination in the null context");
	return check.result;
}

int h248_profile_check(const struct h248_profile *profile, const struct h248_command *command, struct fault *fault)
{
	struct check check = { .profile = profile, .fault = fault };

	check_form(&check, command);
	if (command->services)
		check_services(&check, command->services);
	if (command->media)
		check_media(&check, command->media);
	if (command->events)
		check_events(&check, command->events);
	if (command->observed_events)
		check_events(&check, command->observed_events);
	if (command->signals)
		check_signals(&check, command->signals);
	if (command->audit)
		check_audit(&check, command->audit, command->verb);
	return check.result;
}
