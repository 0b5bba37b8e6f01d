/* Saves a media description as SDP with blank SRTP keys, and the keys beside it under AES-256-GCM. */
#include "common/media/sdp.h"
#include "mgcf/state/archive.h"

#include <openssl/evp.h>
#include <openssl/rand.h>

#define NONCE_SIZE 12
#define TAG_SIZE 16
#define KEYS_MAX (MEDIA_CRYPTOS_MAX * MEDIA_MASTER_KEY_MAX)

/* Turns `keys` into their cipher text, or back. Sealing makes `tag`, and opening fails unless it fits. */
static bool run_cipher(const char *secret, bool seals, const uint8_t *nonce, uint8_t *tag, uint8_t *keys, size_t length)
{
	EVP_CIPHER_CTX *cipher = EVP_CIPHER_CTX_new();
	uint8_t key[EVP_MAX_MD_SIZE];
	int written;
	bool done = cipher && EVP_Digest(secret, strlen(secret), key, NULL, EVP_sha256(), NULL) &&
		    EVP_CipherInit_ex(cipher, EVP_aes_256_gcm(), NULL, key, nonce, seals) &&
		    EVP_CipherUpdate(cipher, keys, &written, keys, (int)length) &&
		    (seals || EVP_CIPHER_CTX_ctrl(cipher, EVP_CTRL_AEAD_SET_TAG, TAG_SIZE, tag)) &&
		    EVP_CipherFinal_ex(cipher, keys, &written) &&
		    (!seals || EVP_CIPHER_CTX_ctrl(cipher, EVP_CTRL_AEAD_GET_TAG, TAG_SIZE, tag));

	EVP_CIPHER_CTX_free(cipher);
	explicit_bzero(key, sizeof(key));
	return done;
}

/* The nonce, the tag, and the keys one after the other. */
struct sealed {
	uint8_t nonce[NONCE_SIZE], tag[TAG_SIZE], keys[KEYS_MAX];
};

static void seal_keys(struct archive *archive, const struct media_description *description)
{
	const char *secret = archive->record->options.secret;
	struct sealed sealed;
	struct writer keys = writer_of(sealed.keys, sizeof(sealed.keys));

	for (size_t i = 0; secret && i < description->crypto_count; i++)
		writer_slice(&keys, slice_of(description->cryptos[i].key, description->cryptos[i].key_length));
	if (keys.length && RAND_bytes(sealed.nonce, NONCE_SIZE) == 1 &&
	    run_cipher(secret, true, sealed.nonce, sealed.tag, sealed.keys, keys.length))
		archive_octets(archive, "keys", slice_of(&sealed, offsetof(struct sealed, keys) + keys.length));
	explicit_bzero(sealed.keys, keys.length);
}

static bool open_keys(struct archive *archive, struct media_description *description)
{
	struct slice saved = archive_octets(archive, "keys", slice_of(NULL, 0));
	const char *secret = archive->record->options.secret;
	struct sealed sealed;
	size_t length = 0;
	bool opened;

	for (size_t i = 0; i < description->crypto_count; i++)
		length += description->cryptos[i].key_length;
	if (!secret || saved.length != offsetof(struct sealed, keys) + length)
		return false;
	memcpy(&sealed, saved.data, saved.length);
	opened = run_cipher(secret, false, sealed.nonce, sealed.tag, sealed.keys, length);
	for (size_t i = 0, at = 0; opened && i < description->crypto_count; at += description->cryptos[i++].key_length)
		memcpy(description->cryptos[i].key, &sealed.keys[at], description->cryptos[i].key_length);
	explicit_bzero(&sealed, sizeof(sealed));
	return opened;
}

static void write_media(struct archive *archive, const struct media_description *description)
{
	struct media_description blank = *description;
	char text[MEDIA_SDP_DESCRIPTOR_MAX];
	struct writer writer = writer_of(text, sizeof(text));

	for (size_t i = 0; i < blank.crypto_count; i++)
		explicit_bzero(blank.cryptos[i].key, sizeof(blank.cryptos[i].key));
	media_sdp_write_descriptor(&writer, &blank);
	archive_text(archive, "sdp", writer_text(&writer));
	seal_keys(archive, description);
}

static void read_media(struct archive *archive, struct media_description *description)
{
	struct slice text = slice_of_string(archive_required_text(archive, "sdp", NULL));
	struct fault fault;

	if (!archive_require(archive, "sdp",
			     media_sdp_read_descriptor(description, text, &fault) == 0 &&
				     !description->choose_address && !description->choose_port &&
				     !description->choose_formats))
		*description = (struct media_description){ 0 };
	if (description->crypto_count && !open_keys(archive, description))
		archive->record->lacks_keys = true;
}

void archive_media(struct archive *archive, const char *name, struct media_description *description)
{
	struct archive part = archive_part(archive, name);

	if (archive_is_read(archive))
		read_media(&part, description);
	else
		write_media(&part, description);
}
