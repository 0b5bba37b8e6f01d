/* Writes the configuration reference from the tables that the parser uses. */
#include "common/base/config.h"

static void write_key(const struct config_section_type *type, const struct config_key *key, FILE *out)
{
	fprintf(out, "| `%s` | ", key->name);
	if (key->fallback)
		fprintf(out, "`%s`", key->fallback);
	else
		fputs(key->required ? "required" : "none", out);
	fprintf(out, " | %s", key->help);
	for (size_t i = 0; key->choices && key->choices[i]; i++)
		fprintf(out, "%s`%s`%s", i ? ", " : " Values: ", key->choices[i], key->choices[i + 1] ? "" : ".");
	if (key->most && (key->parse == config_parse_unsigned || key->parse == config_parse_integer))
		fprintf(out, " From %ld to %ld.", key->least, key->most);
	if (config_key_is_reloadable(type, key) != type->reloadable)
		fputs(type->reloadable ? " A change needs a restart." : " A reload applies it.", out);
	fputs(" |\n", out);
}

void config_write_reference(const struct config_section_type *const *types, FILE *out)
{
	for (; *types; types++) {
		const struct config_section_type *type = *types;

		fprintf(out, "\n## [%s%s]\n\n%s%s\n", type->name, type->named ? " NAME" : "", type->help,
			type->reloadable ? " A reload applies changes." : "");
		if (!type->keys || !type->keys->name)
			continue;
		fputs("\n| Key | Default | Meaning |\n|---|---|---|\n", out);
		for (const struct config_key *key = type->keys; key->name; key++)
			write_key(type, key, out);
	}
}
