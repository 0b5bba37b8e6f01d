/* The [route] sections, and the tree of prefixes that they build. */
#include "mgcf/call/route.h"

#include "common/base/nearest.h"
#include "mgcf/cs/trunk_config.h"
#include "mgcf/sip/endpoint.h"

/* One tree holds every source's prefixes, under keys such as "ims/+4420". */
#define SOURCE_END "/"

struct prefix_node {
	struct prefix_node *child, *sibling;
	const struct route *route;
	const char *prefix;
	char symbol;
};

static struct prefix_node *child_of(const struct prefix_node *node, char symbol)
{
	struct prefix_node *child = node ? node->child : NULL;

	while (child && child->symbol != symbol)
		child = child->sibling;
	return child;
}

static const struct prefix_node *descend(const struct prefix_node *node, const char *key)
{
	for (; *key; key++)
		node = child_of(node, *key);
	return node;
}

/* Like descend(), but makes the nodes that are missing. */
static struct prefix_node *extend(struct prefix_node *node, const char *key, struct arena *arena)
{
	for (; node && *key; key++) {
		struct prefix_node *child = child_of(node, *key);

		if (!child && (child = arena_new(arena, struct prefix_node))) {
			*child = (struct prefix_node){ .symbol = *key, .sibling = node->child };
			node->child = child;
		}
		node = child;
	}
	return node;
}

static void add_prefix(struct route *route, const struct config_section *source, const char *prefix)
{
	struct call_settings *settings = call_settings_of(route->section.config);
	struct arena *arena = config_arena(route->section.config);
	struct prefix_node *node;
	struct number number;

	if (number_parse(&number, prefix) < 0) {
		config_report(&route->section, "prefix", "prefix: '%s' is not digits, with or without a '+'", prefix);
		return;
	}
	if (!settings->routes)
		settings->routes = arena_new(arena, struct prefix_node);
	node = extend(extend(settings->routes, source->name, arena), SOURCE_END, arena);
	node = extend(node, number_text(&number, "").text, arena);
	if (node && node->route) {
		config_report(
			&route->section, "prefix",
			"[route %s] on line %u already takes calls from %s with %s%s; list alternatives in one 'to'",
			node->route->section.name, node->route->section.line, source->name,
			*prefix ? "the prefix " : "any number", prefix);
	} else if (node) {
		node->route = route;
		node->prefix = prefix;
	}
}

const struct config_section *route_find_party(const struct config *config, const char *name)
{
	const struct config_section *peer = config_find(config, &sip_peer_section_type, name);

	return peer ? peer : config_find(config, &cs_trunk_section, name);
}

static const struct config_section *resolve_party(struct route *route, const char *key, const char *name)
{
	const struct config *config = route->section.config;
	const struct config_section *party = route_find_party(config, name);
	struct nearest nearest = { .wrong = name };

	if (party && party->type != &cs_trunk_section && config_find(config, &cs_trunk_section, name)) {
		config_report(&route->section, key, "%s: '%s' names both a peer and a trunk; rename one", key, name);
		return NULL;
	}
	if (party)
		return party;
	CONFIG_FOREACH(party, config, &sip_peer_section_type)
		nearest_offer(&nearest, party->name);
	CONFIG_FOREACH(party, config, &cs_trunk_section)
		nearest_offer(&nearest, party->name);
	config_report(&route->section, key, "%s: there is no peer or trunk '%s'%s%s%s", key, name,
		      nearest.best ? "; the nearest is '" : "", nearest.best ? nearest.best : "",
		      nearest.best ? "'" : "");
	return NULL;
}

static void add_source(struct route *route, const struct config_section *source)
{
	for (size_t i = 0; i < route->to.count; i++)
		if (route->destinations[i] && route->destinations[i]->type == source->type)
			config_report(&route->section, "to",
				      "to: a route joins a peer and a trunk, but %s and %s are both %ss", source->name,
				      route->destinations[i]->name, source->type->name);
	for (size_t i = 0; i < route->prefixes.count; i++)
		add_prefix(route, source, route->prefixes.items[i]);
	if (!route->prefixes.count)
		add_prefix(route, source, "");
}

static void check(struct config_section *section)
{
	struct route *route = container_of(section, struct route, section);

	if (route->min_length > route->max_length)
		config_report(section, "min_length", "min_length is above max_length");
	route->destinations =
		arena_alloc(config_arena(section->config), route->to.count * sizeof(*route->destinations));
	route->turn = arena_new(config_arena(section->config), size_t);
	if (!route->destinations || !route->turn)
		return;
	for (size_t i = 0; i < route->to.count; i++)
		route->destinations[i] = resolve_party(route, "to", route->to.items[i]);
	for (size_t i = 0; i < route->from.count; i++) {
		const struct config_section *source = resolve_party(route, "from", route->from.items[i]);

		if (source)
			add_source(route, source);
	}
}

static int parse_digits(const struct config_value *value, void *field, struct fault *fault)
{
	size_t length = strlen(value->text);

	if (!length || length > NUMBER_DIGITS_MAX || strspn(value->text, NUMBER_SYMBOLS) != length)
		return fault_set(fault, 0, "expected digits; for a '+', set the nature to international");
	*(const char **)field = value->text;
	return 0;
}

static const char *const order_names[] = { "listed", "rotate", NULL };
static const char *const portability_names[] = { "directory-number", "routing-number", "concatenated", NULL };

#define FIELD(name) offsetof(struct route, name)

static const struct config_key keys[] = {
	{ "from", config_parse_list, FIELD(from), .required = true,
	  .help = "The peers, or the trunks, that calls come from." },
	{ "to", config_parse_list, FIELD(to), .required = true, .help = "The trunks, or the peers, to try in order." },
	{ "order", config_parse_choice, FIELD(order), .fallback = "listed", .choices = order_names,
	  .help = "Whether each call begins with the first of `to`, or they take turns and so share the calls." },
	{ "prefix", config_parse_list, FIELD(prefixes),
	  .help = "A comma list. With `+`, a prefix of the number in E.164 form; without, of the digits as they "
		  "arrived. The longest match wins, and a route with no prefix takes the rest." },
	{ "min_length", config_parse_unsigned, FIELD(min_length), .fallback = "1", .least = 1,
	  .most = NUMBER_DIGITS_MAX, .help = "A called number with fewer digits, as they arrived, is incomplete." },
	{ "max_length", config_parse_unsigned, FIELD(max_length), .fallback = "32", .least = 1,
	  .most = NUMBER_DIGITS_MAX,
	  .help = "A called number with this many digits is complete at once, and one with more is refused." },
	{ "called_strip", config_parse_unsigned, FIELD(called.strip), .fallback = "0", .most = NUMBER_DIGITS_MAX,
	  .help = "How many leading digits to take off the called number, as it arrived." },
	{ "called_add", parse_digits, FIELD(called.add), .help = "Digits to put in front of what is left." },
	{ "called_nature", config_parse_choice, FIELD(called.nature), .fallback = "automatic",
	  .choices = number_nature_names,
	  .help = "What the resulting digits are. `automatic` keeps the nature, and makes a number of our own country "
		  "national towards a trunk." },
	{ "calling_strip", config_parse_unsigned, FIELD(calling.strip), .fallback = "0", .most = NUMBER_DIGITS_MAX,
	  .help = "As `called_strip`, for the calling number." },
	{ "calling_add", parse_digits, FIELD(calling.add), .help = "As `called_add`, for the calling number." },
	{ "calling_nature", config_parse_choice, FIELD(calling.nature), .fallback = "automatic",
	  .choices = number_nature_names, .help = "As `called_nature`, for the calling number." },
	{ "reroute_causes", cause_set_parse, FIELD(reroute_causes), .fallback = "34, 38, 41, 42, 44, 47, 102",
	  .help = "A call that fails with one of these before it rings tries the next of `to`. A SIP status counts as "
		  "its cause." },
	{ "portability", config_parse_choice, FIELD(portability), .fallback = "directory-number",
	  .choices = portability_names,
	  .help = "Which number of a ported call goes in a parameter of its own in the IAM (Q.769.1), if either." },
	{ "echo_cancelling", config_parse_boolean, FIELD(echo_cancelling), .fallback = "no",
	  .help = "Cancel the echo that comes back from the circuit." },
	{ 0 },
};

const struct config_section_type route_section = {
	.name = "route",
	.help = "Takes calls from peers to trunks, or from trunks to peers.",
	.size = sizeof(struct route),
	.keys = keys,
	.named = true,
	.reloadable = true,
	.check = check,
};

struct match {
	const struct prefix_node *node;
	size_t unmatched; /* symbols of the number that follow the prefix */
	bool longer_prefixes;
};

/* The two forms of a number differ at the front, so the better match is the one that leaves less at the end. */
static void improve(struct match *match, const struct prefix_node *node, const char *number)
{
	for (; node; node = child_of(node, *number++)) {
		if (node->route && *node->prefix && strlen(number) < match->unmatched) {
			match->node = node;
			match->unmatched = strlen(number);
		}
		if (!*number) {
			match->longer_prefixes |= node->child != NULL;
			break;
		}
	}
}

static struct match find_match(const struct config_section *source, const struct number *number)
{
	const struct call_settings *settings = call_settings_of(source->config);
	const struct prefix_node *root = descend(descend(settings->routes, source->name), SOURCE_END);
	struct match match = { .node = root && root->route ? root : NULL, .unmatched = SIZE_MAX };

	improve(&match, root, number_text(number, settings->country_code).text);
	improve(&match, root, number->digits);
	return match;
}

/* The turn passes every destination that is tried, so that the one after a dead one does not get a double share. */
const struct config_section *route_take_destination(struct route_decision *decision, size_t attempt)
{
	const struct route *route = decision->route;
	size_t index;

	if (attempt == 0)
		decision->first = *route->turn;
	index = (decision->first + attempt) % route->to.count;
	if (route->order == ROUTE_IN_ROTATION)
		*route->turn = (index + 1) % route->to.count;
	return route->destinations[index];
}

struct route_decision route_decide(const struct config_section *source, const struct number *called,
				   const struct number *routing_number)
{
	struct match match = find_match(source, *routing_number->digits ? routing_number : called);
	struct route_decision decision = { .called = *called, .more_digits_matter = match.longer_prefixes };
	size_t length = strlen(called->digits);

	if (!match.node) {
		decision.refusal =
			number_is_valid(called) ? CAUSE_NO_ROUTE_TO_DESTINATION : CAUSE_INVALID_NUMBER_FORMAT;
		return decision;
	}
	decision.route = match.node->route;
	decision.prefix = match.node->prefix;
	decision.more_digits_matter |= length < decision.route->max_length;
	if (length < decision.route->min_length || length > decision.route->max_length ||
	    number_rewrite(&decision.called, &decision.route->called) < 0)
		decision.refusal = CAUSE_INVALID_NUMBER_FORMAT;
	return decision;
}
