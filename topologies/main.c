#include "topologies/verbs/verb.h"

int main(int count, char **words)
{
    return (int)verb_dispatch((size_t)count - 1, words + 1, NULL);
}
