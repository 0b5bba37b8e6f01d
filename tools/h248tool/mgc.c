/* h248tool mgc: its options, and the run of one script. */
#include <errno.h>
#include <getopt.h>
#include <stdio.h>

#include "common/base/text_file.h"
#include "common/h248/profile.h"
#include "tools/h248tool/script.h"
#include "tools/h248tool/tool.h"

#define DEFAULT_LISTEN "127.0.0.1:2944"
#define DEFAULT_GATEWAY "127.0.0.1"
#define DEFAULT_TIMEOUT_MS 30000

static int set_key(struct h248_settings *settings, struct slice name, const char *value, struct fault *fault)
{
	static const struct config_key keys[] = { H248_CONFIG_KEYS(0), H248_GATEWAY_CONFIG_KEYS(0) };

	for (const struct config_key *key = keys; key < keys + ARRAY_SIZE(keys); key++)
		if (slice_is(name, key->name))
			return key->parse(&(struct config_value){ .text = value, .key = key },
					  (char *)settings + key->offset, fault);
	return fault_set(fault, 0, "[h248] has no key %.*s", SLICE_ARGS(name));
}

static int parse_addresses(struct address_list *list, const char *text, bool host_will_do, struct fault *fault)
{
	*list = (struct address_list){ 0 };
	if (address_parse_config_list(&(struct config_value){ .text = text }, list, fault) == 0)
		return 0;
	list->count = 1;
	return host_will_do ? address_parse_host(&list->items[0], slice_of_string(text)) : -EINVAL;
}

static int parse_version(const char *text, unsigned *version, struct fault *fault)
{
	static const struct config_key key = { .least = 1, .most = 2 };

	return config_parse_unsigned(&(struct config_value){ .text = text, .key = &key }, version, fault);
}

static int apply_option(int option, const char *text, struct controller_options *options, struct variables *variables,
			struct fault *fault)
{
	struct slice value = slice_of_string(text);
	struct slice name;

	switch (option) {
	case 'l':
		return parse_addresses(&options->listen, text, false, fault);
	case 'g':
		return parse_addresses(&options->gateway, text, true, fault);
	case 't':
		return set_key(&options->settings, slice_of_string("transport"), text, fault);
	case 'e':
		options->fixed_encoding = true;
		return tool_parse_encoding(text, &options->encoding, fault);
	case 'p':
		return parse_version(text, &options->version, fault);
	case 'w':
		return script_parse_duration(value, &options->timeout_ms, fault);
	case 'r':
		options->registered = true;
		return 0;
	case 'q':
		options->quiet = true;
		return 0;
	default:
		name = slice_split(&value, '=');
		if (!value.data)
			return fault_set(fault, 0, "expected NAME=VALUE");
		if (option == 's')
			return variables_set(variables, name, value, fault);
		return set_key(&options->settings, name, (const char *)value.data, fault);
	}
}

static enum exit_status fail(const char *path, const char *script, const struct fault *fault)
{
	if (script)
		fprintf(stderr, "h248tool: %s:%u: %s\n", path,
			tool_place(slice_of_string(script), fault->position).line, fault->text);
	else
		fprintf(stderr, "h248tool: %s\n", fault->text);
	return EXIT_FAILED;
}

static enum exit_status run(const char *path, const struct controller_options *options, struct variables *variables)
{
	enum exit_status status = EXIT_DONE;
	struct controller *controller;
	struct fault fault;
	const char *script = text_file_read(path, &variables->arena, &fault);

	if (!script || script_check(slice_of_string(script), &fault) < 0)
		return fail(path, script, &fault);
	controller = controller_create(options, &fault);
	if (!controller)
		return fail(path, NULL, &fault);
	if (controller_await_registration(controller, &fault) < 0)
		status = fail(path, NULL, &fault);
	else if (script_run(slice_of_string(script), controller, variables, &fault) < 0)
		status = fail(path, script, &fault);
	controller_destroy(controller);
	return status;
}

static enum exit_status parse_and_run(int argc, char **argv, struct variables *variables)
{
	static const struct option long_options[] = {
		{ "listen", required_argument, NULL, 'l' },
		{ "gateway", required_argument, NULL, 'g' },
		{ "transport", required_argument, NULL, 't' },
		{ "encoding", required_argument, NULL, 'e' },
		{ "protocol", required_argument, NULL, 'p' },
		{ "option", required_argument, NULL, 'o' },
		{ "set", required_argument, NULL, 's' },
		{ "timeout", required_argument, NULL, 'w' },
		{ "registered", no_argument, NULL, 'r' },
		{ "quiet", no_argument, NULL, 'q' },
		{ "help", no_argument, NULL, 'h' },
		{ 0 },
	};
	struct controller_options options = {
		.settings = h248_default_settings(),
		.version = h248_profile_mn.highest_version,
		.timeout_ms = DEFAULT_TIMEOUT_MS,
	};
	struct fault fault;

	options.settings.transport = H248_UDP;
	parse_addresses(&options.listen, DEFAULT_LISTEN, false, NULL);
	parse_addresses(&options.gateway, DEFAULT_GATEWAY, true, NULL);
	for (int option; (option = getopt_long(argc, argv, "l:g:t:e:p:o:s:w:rqh", long_options, NULL)) != -1;) {
		if (option == 'h' || option == '?')
			return option == 'h' ? tool_help() : tool_usage(NULL);
		if (apply_option(option, optarg ? optarg : "", &options, variables, &fault) < 0) {
			fprintf(stderr, "h248tool: %s: %s\n", optarg, fault.text);
			return tool_usage(NULL);
		}
	}
	if (optind != argc - 1)
		return tool_usage("mgc needs one script");
	if (options.registered && options.settings.transport == H248_UDP && !address_port(&options.gateway.items[0]))
		return tool_usage("over UDP, --registered needs the port in --gateway");
	return run(argv[optind], &options, variables);
}

enum exit_status mgc_main(int argc, char **argv)
{
	struct variables variables = { 0 };
	enum exit_status status;

	setvbuf(stdout, NULL, _IOLBF, 0);
	status = parse_and_run(argc, argv, &variables);
	arena_free(&variables.arena);
	return status;
}
