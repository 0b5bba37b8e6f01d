/* The Media descriptor (H.248.1 §7.1.4 to §7.1.8). */
#include "common/media/codec.h"
#include "common/media/sdp.h"
#include "immgw/control/change.h"
#include "immgw/control/selection.h"

#include <errno.h>

#define MEDIA_LINE_HEAD 3 /* words before the formats */

static const enum engine_mode modes[] = {
	[H248_MODE_SEND_ONLY] = ENGINE_MODE_SEND_ONLY,	     [H248_MODE_RECEIVE_ONLY] = ENGINE_MODE_RECEIVE_ONLY,
	[H248_MODE_SEND_RECEIVE] = ENGINE_MODE_SEND_RECEIVE, [H248_MODE_INACTIVE] = ENGINE_MODE_INACTIVE,
	[H248_MODE_LOOPBACK] = ENGINE_MODE_LOOPBACK,
};

static const char *const end_names[] = { [MEDIA_END_LOCAL] = "Local", [MEDIA_END_REMOTE] = "Remote" };

enum h248_mode media_descriptor_mode(enum engine_mode mode)
{
	enum h248_mode found = H248_MODE_SEND_ONLY;

	while (modes[found] != mode)
		found++;
	return found;
}

static struct properties properties_of(struct change *change)
{
	return (struct properties){ change->termination, &change->model.settings, &change->root };
}

static bool takes_value(const struct package_property *row, const struct properties *properties, int64_t number)
{
	if (!row->set)
		return number == row->get(properties, row->id);
	return (number >= row->least && number <= row->most) || (row->is_special && row->is_special(number));
}

static int read_property(struct change *change, const struct h248_parameter *property, struct fault *fault)
{
	const struct package_property *row = package_find_property(property->name.id, BIT(change->termination->kind));
	const struct h248_value *value = STAILQ_FIRST(&property->values);
	const struct properties properties = properties_of(change);

	if (!row)
		return change_refuse_item(change, &property->name, H248_ERROR_UNKNOWN_PROPERTY, fault);
	if (row->read)
		return row->read(&properties, property, fault);
	if (!takes_value(row, &properties, value->number))
		return package_refuse_value(property, value, fault);
	if (row->set)
		row->set(&properties, row->id, value->number);
	return 0;
}

static int read_properties(struct change *change, const struct h248_parameters *list, struct fault *fault)
{
	const struct h248_parameter *property;

	STAILQ_FOREACH(property, list, link)
		if (read_property(change, property, fault) < 0)
			return -EINVAL;
	return 0;
}

static int read_termination_state(struct change *change, const struct h248_termination_state *state,
				  struct fault *fault)
{
	if (state->service_state == H248_STATE_TEST)
		return fault_set(fault, H248_ERROR_UNKNOWN_VALUE, "unsupported value Test of ServiceStates");
	if (state->service_state == H248_STATE_OUT_OF_SERVICE && change->termination->kind == TERMINATION_ROOT)
		return fault_set(fault, H248_ERROR_UNKNOWN_VALUE,
				 "unsupported value OutOfService of ServiceStates on ROOT");
	change->service_state = state->service_state;
	return read_properties(change, &state->properties, fault);
}

/*
 * What a LocalControl leaves out keeps its value. §7.1.7 would have it reset, but the profile's procedures change the
 * through-connection and the echo canceller each by itself.
 */
static int read_local_control(struct change *change, const struct h248_local_control *control, struct fault *fault)
{
	struct termination_settings *settings = &change->model.settings;

	if (control->mode)
		settings->mode = modes[control->mode];
	if (control->reserve_value)
		settings->reserve_value = control->reserve_value == H248_ON;
	if (control->reserve_group)
		settings->reserve_group = control->reserve_group == H248_ON;
	return read_properties(change, &control->properties, fault);
}

/* Takes lines from `sdp` until one of that `type`, and returns it; or none. */
static struct slice next_line(struct slice *sdp, const char *type)
{
	while (sdp->length) {
		struct slice line = slice_trim(slice_split(sdp, '\n')), value = line;

		if (slice_is(slice_split(&value, '='), type))
			return line;
	}
	return (struct slice){ 0 };
}

/* Returns the start of the first such line that leaves its value to us. The rest of it might be a key. */
static struct slice open_line(struct slice sdp, const char *type)
{
	for (struct slice line; (line = next_line(&sdp, type)).length;)
		if (slice_contains(line, ":$"))
			return slice_split(&line, ':');
	return (struct slice){ 0 };
}

/* Whether it leaves us a choice: a "$", or more than one format besides events and comfort noise. */
static bool is_open(const struct media_description *description, struct slice sdp)
{
	size_t words = 0, fixed = MEDIA_LINE_HEAD + 1;

	for (struct slice line = next_line(&sdp, "m"); line.length;)
		words += slice_split(&line, ' ').length > 0;
	for (size_t i = 0; i < description->format_count; i++)
		fixed += !media_codecs[description->formats[i].codec].primary;
	return description->choose_address || description->choose_port || description->choose_formats || words > fixed;
}

/* Fails with error 515 for one that is well formed but cannot be carried. */
static int read_session(struct media_description *description, const struct h248_session *session, enum media_end end,
			struct fault *fault)
{
	const struct h248_parameter *tag = STAILQ_FIRST(&session->properties); /* one that has no form in SDP */
	struct slice open = open_line(session->sdp, "a");
	struct fault cause = { 0 };
	int result = media_sdp_read_descriptor(description, session->sdp, &cause);

	if (tag)
		return fault_set(fault, H248_ERROR_UNKNOWN_PROPERTY, "%s: unsupported or malformed tag %s",
				 end_names[end], H248_NAME_TEXT(&tag->name));
	/* TS 29.332 §12 allows "$" only where a procedure has it, which is in the c= and m= lines. */
	if (open.length || (open = open_line(session->sdp, "b")).length)
		return fault_set(fault, H248_ERROR_UNKNOWN_VALUE, "%s: unsupported value %.*s:$", end_names[end],
				 SLICE_ARGS(open));
	if (result == -ENOMEM)
		return fault_set(fault, H248_ERROR_NO_RESOURCES, "no memory to read %s", end_names[end]);
	if (result < 0)
		return fault_set(fault,
				 cause.code == MEDIA_SDP_UNSUPPORTED ? H248_ERROR_MEDIA_TYPE : H248_ERROR_SDP_SYNTAX,
				 "%s: %s", end_names[end], cause.text);
	if (end == MEDIA_END_REMOTE && (description->choose_address || description->choose_port))
		return fault_set(fault, H248_ERROR_UNKNOWN_VALUE, "Remote must give the far end's address and port");
	return 0;
}

/* §7.1.8: with either Reserve property, an empty descriptor in the reply says that no alternative can be carried. */
static int read_alternatives(struct alternatives *alternatives, const struct h248_sessions *sessions,
			     enum media_end end, const struct termination_settings *settings, struct fault *fault)
{
	const struct h248_session *session;

	alternatives->present = true;
	STAILQ_FOREACH(session, sessions, link) {
		if (alternatives->count == ALTERNATIVES_MAX)
			break;
		if (read_session(&alternatives->groups[alternatives->count], session, end, fault) == 0)
			alternatives->count++;
		else if (fault->code != H248_ERROR_MEDIA_TYPE)
			return -EINVAL;
	}
	session = STAILQ_FIRST(sessions);
	alternatives->open = session && (!alternatives->count || STAILQ_NEXT(session, link) ||
					 is_open(&alternatives->groups[0], session->sdp));
	if (alternatives->count || STAILQ_EMPTY(sessions) || settings->reserve_value || settings->reserve_group)
		return 0;
	return -EINVAL;
}

static int read_rtp_ends(struct change *change, const struct h248_stream *stream, struct fault *fault)
{
	struct termination_settings *settings = &change->model.settings;

	if ((stream->local && read_alternatives(&change->local, stream->local, MEDIA_END_LOCAL, settings, fault) < 0) ||
	    (stream->remote &&
	     read_alternatives(&change->remote, stream->remote, MEDIA_END_REMOTE, settings, fault) < 0))
		return -EINVAL;
	reservation_make(settings, &change->local, &change->remote);
	return 0;
}

static int read_stream(struct change *change, const struct h248_stream *stream, struct fault *fault)
{
	struct termination_settings *settings = &change->model.settings;
	uint32_t id = stream->id.present ? stream->id.value : IMPLIED_STREAM;

	if (change->termination->kind == TERMINATION_ROOT)
		return fault_set(fault, H248_ERROR_ILLEGAL_DESCRIPTOR, "ROOT has no Stream");
	if (settings->has_stream_id && stream->id.present && id != settings->stream_id)
		return fault_set(fault, H248_ERROR_UNKNOWN_DESCRIPTOR, "Stream %u would be the second of %s", id,
				 TERMINATION_TEXT(change->termination));
	if (!settings->has_stream_id)
		settings->stream_id = id;
	settings->has_stream_id = true;
	/* A bearer capability among the properties has the last word on the service. */
	if (change->termination->kind != TERMINATION_RTP && bearer_service_read(change, stream, fault) < 0)
		return -EINVAL;
	if (stream->local_control && read_local_control(change, stream->local_control, fault) < 0)
		return -EINVAL;
	return change->termination->kind == TERMINATION_RTP ? read_rtp_ends(change, stream, fault) : 0;
}

static const struct h248_parameter *first_property(const struct h248_media *media)
{
	const struct h248_stream *stream = media ? STAILQ_FIRST(&media->streams) : NULL;

	return stream && stream->local_control ? STAILQ_FIRST(&stream->local_control->properties) : NULL;
}

bool media_descriptor_is_framed(const struct h248_media *media)
{
	for (const struct h248_parameter *property = first_property(media); property;
	     property = STAILQ_NEXT(property, link))
		if (H248_PACKAGE_OF(property->name.id) != H248_PACKAGE_TDMC &&
		    package_find_property(property->name.id, ON_FRAMED) &&
		    !package_find_property(property->name.id, ON_RTP))
			return true;
	return false;
}

int media_descriptor_read(struct change *change, const struct h248_media *media, struct fault *fault)
{
	if (media->termination_state && read_termination_state(change, media->termination_state, fault) < 0)
		return -EINVAL;
	return STAILQ_EMPTY(&media->streams) ? 0 : read_stream(change, STAILQ_FIRST(&media->streams), fault);
}

void media_descriptor_add_session(struct h248_message *message, struct h248_command *reply, enum media_end end,
				  const struct media_description *description)
{
	char text[MEDIA_SDP_DESCRIPTOR_MAX];
	struct writer writer = writer_of(text, sizeof(text));

	media_sdp_write_descriptor(&writer, description);
	if (end == MEDIA_END_LOCAL)
		h248_add_local(message, reply, writer_written(&writer));
	else
		h248_add_remote(message, reply, writer_written(&writer));
}

/* Every group is at the address of the first, which is by now the one that the termination has. */
static void add_groups(struct h248_message *message, struct h248_command *reply, enum media_end end,
		       const struct alternatives *alternatives, const struct media_description *whole)
{
	for (size_t i = 0; i < alternatives->count; i++) {
		struct media_description group = alternatives->groups[i];

		group.address = whole->address;
		group.rtcp = whole->rtcp;
		group.choose_address = group.choose_port = false;
		media_descriptor_add_session(message, reply, end, &group);
	}
}

void media_descriptor_reply(struct h248_message *message, struct h248_command *reply, const struct h248_media *request,
			    struct change *change)
{
	const struct termination_settings *settings = &change->model.settings;
	const struct properties properties = properties_of(change);
	bool whole = change->controller->profile->features & H248_FEATURE_WHOLE_REPLIES;

	for (const struct h248_parameter *property = first_property(request); property;
	     property = STAILQ_NEXT(property, link))
		if (STAILQ_FIRST(&property->values)->type == H248_TYPE_CHOOSE)
			package_write_property(message, reply, &properties, property->name.id);
	if (change->open_tags)
		bearer_service_write(message, reply, change->termination, change->open_tags);
	if (whole ? change->local.present : change->local.open) {
		h248_local(message, reply);
		add_groups(message, reply, MEDIA_END_LOCAL, &change->local, &settings->local);
	}
	if (whole ? change->remote.present : change->remote.open) {
		h248_remote(message, reply);
		add_groups(message, reply, MEDIA_END_REMOTE, &change->remote, &settings->remote);
	}
	if (reply->media && !STAILQ_EMPTY(&reply->media->streams))
		h248_stream(message, reply)->id = H248_PRESENT(settings->stream_id);
}
