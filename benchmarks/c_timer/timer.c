/* Prints the C decoder's processor times for the .fpk on standard input, and its memory, as JSON. */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "facepack.h"

static size_t held, peak;

static void *allocate(void *user, size_t size) {
    size_t *memory = malloc(size + 2 * sizeof(size_t));
    (void)user;
    if (!memory) return NULL;
    held += *memory = size;
    if (held > peak) peak = held;
    return memory + 2;
}

static void release(void *user, void *memory) {
    (void)user;
    held -= ((size_t *)memory)[-2];
    free((size_t *)memory - 2);
}

static double lap_ms(void) {
    static clock_t last;
    clock_t before = last;
    return 1000.0 * (double)((last = clock()) - before) / CLOCKS_PER_SEC;
}

int main(void) {
    static unsigned char data[1 << 26];
    const fpk_allocator allocator = {allocate, release, NULL};
    fpk_head *head;
    fpk_uvs uvs;
    lap_ms();
    if (fpk_open(data, fread(data, 1, sizeof data, stdin), &allocator, &head, NULL)) return 1;
    const fpk_info *info = fpk_get_info(head);
    float *vertices = malloc(3 * sizeof(float) * info->vertex_count);
    if (!vertices || fpk_get_vertices(head, 0, vertices)) return 1;
    printf("{\"first_ms\": %f", lap_ms());
    if (info->has_uvs && fpk_get_uvs(head, &uvs)) return 1;
    printf(", \"uvs_ms\": %f, \"frames_ms\": [", lap_ms());
    for (uint32_t frame = 0; frame < info->frame_count; frame++) {
        if (fpk_get_vertices(head, frame, vertices)) return 1;
        printf("%s%f", frame ? ", " : "", lap_ms());
    }
    printf("], \"held_bytes\": %zu, \"peak_bytes\": %zu}\n", held, peak);
    return 0;
}
