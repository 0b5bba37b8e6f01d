/* The spool's file: whole records only, through rotation, a size limit and a disk that fills. */
#include "common/base/spool.h"
#include "tests/unit/unit.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

#define PATIENCE_STEPS 2000

ALARM(failing, ALARM_MINOR, "it cannot be written");

static char folder[] = "/tmp/imsgw-XXXXXX";
static struct loop *loop;

static struct spool *open_spool(const char *path, uint64_t max_size)
{
	return spool_open(loop, &(struct spool_options){ path, slice_of_string("head\n"), max_size, .alarm = &failing },
			  NULL);
}

static bool holds(const char *path, const char *expected)
{
	FILE *file = fopen(path, "r");
	char text[100] = "";

	if (file) {
		text[fread(text, 1, sizeof(text) - 1, file)] = '\0';
		fclose(file);
	}
	return !strcmp(text, expected);
}

static bool has_alarm(void)
{
	json_t *alarms = alarms_describe();
	bool any = json_array_size(alarms) > 0;

	json_decref(alarms);
	return any;
}

#define WAIT_UNTIL(condition)                                                                                          \
	for (int steps = 0; !(condition); steps++, loop_step(loop, 10))                                                \
	assert_true(steps < PATIENCE_STEPS)

TEST(a_file_that_is_renamed_or_full_size_is_followed_by_a_new_one)
{
	struct spool *spool = open_spool("a", 15);

	spool_append(spool, slice_of_string("one\n"));
	WAIT_UNTIL(holds("a", "head\none\n"));
	assert_int_equal(rename("a", "moved"), 0);
	spool_append(spool, slice_of_string("second\n"));
	WAIT_UNTIL(holds("a", "head\nsecond\n"));
	spool_append(spool, slice_of_string("third\n"));
	spool_close(spool);
	assert_true(holds("moved", "head\none\n") && holds("a.1", "head\nsecond\n") && holds("a", "head\nthird\n"));
	assert_int_equal(unlink("a") | unlink("a.1") | unlink("moved"), 0);
}

TEST(a_record_that_does_not_fit_leaves_no_trace_and_is_written_later)
{
	struct spool *spool = open_spool("b", 0);
	struct rlimit usual, tight;

	getrlimit(RLIMIT_FSIZE, &usual);
	tight = (struct rlimit){ strlen("head\nhalf"), usual.rlim_max };
	signal(SIGXFSZ, SIG_IGN);
	setrlimit(RLIMIT_FSIZE, &tight);
	spool_append(spool, slice_of_string("half and half\n"));
	WAIT_UNTIL(has_alarm());
	spool_append(spool, slice_of_string("next\n"));
	setrlimit(RLIMIT_FSIZE, &usual);
	WAIT_UNTIL(holds("b", "head\nhalf and half\nnext\n") && !has_alarm());
	spool_close(spool);
	assert_int_equal(unlink("b"), 0);
}

TEST(a_file_with_other_content_is_left_alone)
{
	FILE *file = fopen("c", "w");

	assert_non_null(file);
	fputs("precious\n", file);
	fclose(file);
	assert_null(open_spool("c", 0));
	assert_null(open_spool("no/such/folder", 0));
	assert_int_equal(unlink("c"), 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_file_that_is_renamed_or_full_size_is_followed_by_a_new_one),
		cmocka_unit_test(a_record_that_does_not_fit_leaves_no_trace_and_is_written_later),
		cmocka_unit_test(a_file_with_other_content_is_left_alone),
	};
	int failures;

	if (!mkdtemp(folder) || chdir(folder) < 0 || !(loop = loop_create()))
		return EXIT_FAILURE;
	failures = cmocka_run_group_tests(tests, NULL, NULL);
	loop_destroy(loop);
	rmdir(folder);
	return failures;
}
