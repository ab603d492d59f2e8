/* Users' files on their way to words: decoding, punctuation, splitting and quoting. */
#include <stdlib.h>
#include <string.h>

#include "base/text/textfile.h"
#include "base/text/words.h"
#include "tests/fuzz/fuzz.h"

static void check_quoting(const char *word)
{
    struct text line = {0};
    struct words again;

    words_append_quoted(&line, word);
    if (!words_split(line.bytes, &again, NULL) || again.count != 1 ||
        strcmp(again.items[0], word) != 0)
        abort();
    words_free(&again);
    text_free(&line);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    struct text text = {0};

    if (textfile_decode(bytes, length, &text, NULL)) {
        struct words words;
        textfile_plain_punctuation(text.bytes);
        words_split(text.bytes, &words, NULL);
        for (size_t i = 0; i < words.count; i++)
            check_quoting(words.items[i]);
        words_free(&words);
    }
    text_free(&text);
    return 0;
}

void fuzz_seeds(void (*add)(const void *bytes, size_t length))
{
    static const char utf8[] = "\xef\xbb\xbf route “a b” 'c\\' \"d\\\"\" –x # é\r\n";
    static const char utf16[] = "\xff\xfep\0 \0\x13\x20\r\0\n\0";
    add(utf8, sizeof utf8 - 1);
    add(utf16, sizeof utf16 - 1);
}
