/* Addresses, units, words and checksums. */
#include "base/net/checksum.h"
#include "base/random.h"
#include "base/text/suggest.h"
#include "base/text/units.h"
#include "base/text/words.h"
#include "tests/unit/support/test.h"

TEST(addresses_and_prefixes)
{
    struct error error;
    struct prefix4 prefix;
    ip4_t address;

    CHECK(ip4_parse("10.200.0.255", &address, NULL) && address == 0x0ac800ff);
    CHECK_TEXT(IP4_TEXT(address), "10.200.0.255");
    CHECK(prefix4_parse("192.168.2/24", &prefix, NULL));
    CHECK_TEXT(PREFIX4_TEXT(prefix), "192.168.2.0/24");
    CHECK(!ip4_parse("010.0.0.1", &address, &error));
    CHECK_CONTAINS(error.text, "ambiguous");

    const char *bad[] = {"",         "1.2.3",      "1.2.3.4.5",       "1.2.3.256", "1..2.3",
                         "1.2.3.4.", "1.2.3.4/33", "1.2.3.4/",        "1.2/24",    " 1.2.3.4",
                         "1.2.3.-4", "1.2.3.4/8x", "4294967297.0.0.1"};
    for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
        CHECK(!prefix4_parse(bad[i], &prefix, NULL) && !ip4_parse(bad[i], &address, NULL));
}

static struct prefix parsed(const char *string)
{
    struct prefix prefix;
    REQUIRE(prefix_parse(string, &prefix, NULL));
    return prefix;
}

TEST(prefixes_carry_their_family)
{
    /* The examples of RFC 5952, section 4. */
    CHECK_TEXT(PREFIX_TEXT(parsed("2001:0DB8:0:0:0:0:2:1")), "2001:db8::2:1/128");
    CHECK_TEXT(PREFIX_TEXT(parsed("2001:db8::1:1:1:1:1/64")), "2001:db8:0:1:1:1:1:1/64");
    CHECK_TEXT(PREFIX_TEXT(parsed("2001:db8:0:0:1:0:0:1/0")), "2001:db8::1:0:0:1/0");

    CHECK_TEXT(PREFIX_TEXT(prefix_network(parsed("2001:db8:ffff::1/35"))), "2001:db8:e000::/35");
    CHECK_TEXT(PREFIX_TEXT(prefix_network(parsed("10.1.255.1/17"))), "10.1.128.0/17");
    CHECK(prefix_covers(parsed("2001:db8::/32"), parsed("2001:db8:1::/48")));
    CHECK(!prefix_covers(parsed("2001:db8::/48"), parsed("2001:db8::/32")));
    CHECK(!prefix_covers(parsed("::/0"), parsed("10.0.0.0/8")));
    CHECK(!prefix_covers(parsed("0.0.0.0/0"), parsed("::1")));
    CHECK(prefix_compare(parsed("255.0.0.0/8"), parsed("::/0")) < 0);

    struct prefix prefix;
    const char *bad[] = {":", "1::2::3", "::/129", "::/", "::/-1", "::/8x", "::g", "::1/1/1"};
    for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
        CHECK(!prefix_parse(bad[i], &prefix, NULL) &&
              !address_parse(bad[i], &prefix.address, NULL));
}

TEST(macs_in_every_spelling)
{
    const char *good[] = {"02:0a:00:0b:cd:ef", "02-0A-00-0B-CD-EF", "020a.000b.cdef",
                          "2:a:0:b:cd:ef", "02.0a.00.0b.cd.ef"};
    const char *bad[] = {
        "",           "02:0a:00:0b:cd",   "02:0a:00:0b:cd:ef:01", "02:0a-00:0b:cd:ef",
        "20a.b.cdef", "02:0a:00:0b:cd:eg"};
    struct mac mac;

    for (size_t i = 0; i < ARRAY_SIZE(good); i++) {
        REQUIRE(mac_parse(good[i], &mac, NULL));
        CHECK_TEXT(MAC_TEXT(mac), "02:0a:00:0b:cd:ef");
    }
    for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
        CHECK(!mac_parse(bad[i], &mac, NULL));
}

TEST(units_read_and_write_back)
{
    nanos_t time;
    struct rate rate;
    double fraction;
    struct error error;

    CHECK(duration_parse("0.25 MS", &time, NULL) && time == 250000);
    CHECK_TEXT(duration_word(time).text, "250us");
    CHECK(rate_parse("1.5Gb/s", &rate, NULL) && rate.per_second == 1500000000 && !rate.in_packets);
    CHECK_TEXT(rate_word(rate).text, "1500mbit");
    CHECK(rate_parse("500 pps", &rate, NULL) && rate.per_second == 500 && rate.in_packets);
    CHECK(percent_parse("0.1%", &fraction, NULL));
    CHECK_NEAR(fraction, 0.001, 1e-15);
    CHECK_TEXT(percent_word(fraction).text, "0.1%");
    CHECK_TEXT(percent_word(1).text, "100%");

    CHECK(!duration_parse("10", &time, &error));
    CHECK_CONTAINS(error.text, "needs a unit");
    CHECK(!duration_parse("-1s", &time, NULL) && !duration_parse("999999999999999h", &time, NULL));
    CHECK(!rate_parse("10mb", &rate, NULL) && !rate_parse("0.1bit", &rate, NULL));
    CHECK(!percent_parse("101%", &fraction, NULL) && !percent_parse("nan%", &fraction, NULL));
}

TEST(quoted_words_come_back_whole)
{
    const char *items[] = {"plain", "two words", "", "#hash", "it's", "a\"b\\c", "\\033", "$(x)"};
    struct text line = {0};
    struct words words;

    for (size_t i = 0; i < ARRAY_SIZE(items); i++) {
        words_append_quoted(&line, items[i]);
        text_append(&line, "\t ");
    }
    text_append(&line, "# a comment");
    REQUIRE(words_split(line.bytes, &words, NULL) && words.count == ARRAY_SIZE(items));
    for (size_t i = 0; i < words.count; i++)
        CHECK_TEXT(words.items[i], items[i]);
    words_free(&words);
    CHECK(!words_split("echo \"open", &words, NULL));
    words_free(&words);
    text_free(&line);
}

TEST(suggestions_are_near_or_absent)
{
    struct suggestion near = {.typed = "RUOTE"}, far = {.typed = "zebra"};
    const char *names[] = {"router-id", "route", "arp"};
    for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
        suggestion_offer(&near, names[i]);
        suggestion_offer(&far, names[i]);
    }
    CHECK_TEXT(suggestion_hint(&near).text, "; did you mean 'route'?");
    CHECK_TEXT(suggestion_hint(&far).text, "");
}

static uint16_t plain_checksum(const uint8_t *bytes, size_t length)
{
    uint64_t sum = 0;
    for (size_t i = 0; i < length; i++)
        sum += (uint64_t)bytes[i] << (i % 2 ? 0 : 8);
    while (sum >> 16)
        sum = (sum & 0xffff) + (sum >> 16);
    return (uint16_t)~sum;
}

TEST(the_checksum_agrees_with_a_bytewise_one)
{
    static uint8_t bytes[600000];
    struct random random = {1};

    CHECK_INT(checksum_fold(checksum_add(0, "\x00\x01\xf2\x03\xf4\xf5\xf6\xf7", 8)),
              0xddf2); /* the example of RFC 1071, section 3 */
    memset(bytes, 0xff, sizeof bytes);
    CHECK_INT(checksum(bytes, sizeof bytes - 1), plain_checksum(bytes, sizeof bytes - 1));
    for (size_t i = 0; i < 1000; i++)
        bytes[i] = (uint8_t)random_next(&random);
    for (size_t length = 0; length < 300; length++)
        CHECK_INT(checksum(bytes + length % 7, length), plain_checksum(bytes + length % 7, length));
    for (size_t first = 0; first < 300; first += 2)
        CHECK_INT(checksum_finish(
                      checksum_add(checksum_add(0, bytes, first), bytes + first, 301 - first)),
                  plain_checksum(bytes, 301));
    CHECK_INT(checksum_fold(checksum_add(UINT32_MAX - 1, "\xff\xff\x00\x02", 4)), 1);
}
