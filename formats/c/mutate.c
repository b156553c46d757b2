/* Drives fuzz.c where there is no libFuzzer: facepack-mutate ROUNDS FILE...
 *
 * Each file is tried whole, cut short at every length, and with ROUNDS kinds of random damage, the same on each run.
 */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define LARGEST (1 << 22)

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static size_t below(uint64_t *state, size_t limit) {
    *state = *state * 6364136223846793005u + 1442695040888963407u;
    return (size_t)(*state >> 33) % limit;
}

/* In memory of its exact size, so that a read past the end is caught. */
static void try_copy(const uint8_t *data, size_t size, uint64_t *damage) {
    uint8_t *copy = (uint8_t *)memcpy(malloc(size + !size), data, size);
    for (size_t changes = damage ? 1 + below(damage, 2) : 0; changes > 0; changes--) {
        uint8_t *byte = &copy[below(damage, size)];
        if (*byte >= '0' && *byte <= '9') *byte = (uint8_t)('0' + below(damage, 10)); /* so that the JSON parses */
        else *byte ^= (uint8_t)(below(damage, 2) ? 1u << below(damage, 8) : below(damage, 256));
    }
    LLVMFuzzerTestOneInput(copy, size);
    free(copy);
}

int main(int argc, char **argv) {
    static uint8_t data[LARGEST];
    uint64_t state = 1;
    for (int i = 2; i < argc; i++) {
        FILE *file = fopen(argv[i], "rb");
        size_t size = file ? fread(data, 1, LARGEST, file) : 0;
        if (file) fclose(file);
        if (size == 0 || size == LARGEST) {
            fprintf(stderr, "Cannot use %s. Give an .fpk of under 4 MB.\n", argv[i]);
            return 1;
        }
        for (size_t length = 0; length <= size; length++) try_copy(data, length, NULL);
        for (long left = atol(argv[1]); left > 0; left--) try_copy(data, size, &state);
    }
    return 0;
}
