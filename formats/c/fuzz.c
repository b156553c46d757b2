/* A fuzz target in libFuzzer's form, which AFL++ and honggfuzz take too. It calls every function of the decoder.
 *
 * Each input is tried as it is, and again with its sizes and checksums repaired, so that damage reaches the
 * decoders behind them. It aborts if the decoder hands out an index or a packet that is out of range, or leaks.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "facepack.h"

#define BUDGET ((size_t)32 << 20)
#define MOST_TRIED 12 /* frames, shapes and so on: enough to turn the caches over */
#define CHECK(truth) ((truth) ? (void)0 : abort())

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

typedef struct {
    size_t bytes, requests, refused; /* the request of that number fails */
} ledger;

static void *allocate(void *user, size_t size) {
    ledger *books = (ledger *)user;
    if (++books->requests == books->refused || size > BUDGET - books->bytes) return NULL;
    size_t *memory = (size_t *)malloc(size + 2 * sizeof(size_t));
    CHECK(memory);
    books->bytes += *memory = size;
    return memory + 2;
}

static void release(void *user, void *memory) {
    ((ledger *)user)->bytes -= ((size_t *)memory)[-2];
    free((size_t *)memory - 2);
}

static void check_packets(const fpk_packet *packets, uint32_t count, const uint8_t *data, size_t size) {
    for (uint32_t i = 0; i < count; i++)
        CHECK(packets[i].data >= data && packets[i].size <= (size_t)(data + size - packets[i].data));
}

static void read_media(fpk_head *head, const uint8_t *data, size_t size) {
    const fpk_info *info = fpk_get_info(head);
    for (uint32_t slot = 0; slot <= info->slot_count && slot < MOST_TRIED; slot++) {
        fpk_packet still;
        if (fpk_get_still(head, slot, &still) == FPK_OK) check_packets(&still, 1, data, size);
        for (uint32_t i = 0; i < info->segment_count && i < MOST_TRIED; i++) {
            const fpk_segment *segment = &info->segments[i];
            fpk_packet *video = (fpk_packet *)malloc(segment->frame_count * sizeof *video);
            fpk_packet *sound = (fpk_packet *)malloc(segment->sound_packet_count * sizeof *sound + 1);
            if (fpk_get_video(head, i, slot, video) == FPK_OK) check_packets(video, segment->frame_count, data, size);
            if (fpk_get_sound(head, i, sound) == FPK_OK) check_packets(sound, segment->sound_packet_count, data, size);
            free(video);
            free(sound);
        }
    }
}

static void read_everything(fpk_head *head) {
    const fpk_info *info = fpk_get_info(head);
    float *vertices = (float *)malloc(3 * sizeof(float) * info->vertex_count), pose[12];
    float *weights = (float *)calloc(sizeof(float) * info->shape_count + 1, 1);
    const fpk_jump *jumps;
    fpk_blend blend;
    fpk_uvs uvs;
    for (uint32_t i = 0; i < 3 * info->triangle_count; i++) CHECK(info->indices[i] < info->vertex_count);
    for (uint32_t i = 0; i < info->part_count; i++) CHECK(info->parts[i].slot < info->slot_count);
    for (uint32_t i = 0; i < info->shape_count; i++) CHECK(strlen(info->shape_names[i]) < BUDGET);
    if (fpk_get_uvs(head, &uvs) == FPK_OK)
        for (uint32_t i = 0; i < 3 * info->triangle_count; i++)
            CHECK(uvs.indices[i] < uvs.count && uvs.vertices[uvs.indices[i]] == info->indices[i]);
    for (uint32_t i = 0; i < MOST_TRIED; i++) {
        uint32_t frame = i * 7 % (info->frame_count + 1); /* one past the end too */
        CHECK(fpk_frame_at(head, info->times[frame]) < info->frame_count);
        fpk_get_vertices(head, frame, vertices);
        fpk_get_pose(head, frame, pose);
        fpk_get_weights(head, frame, weights);
        if (i > 3) continue;
        fpk_get_rig_vertices(head, i ? weights : NULL, vertices);
        fpk_get_shape(head, i, vertices);
        fpk_get_region(head, i, vertices);
        if (fpk_get_jumps(head, &jumps) != FPK_OK) continue;
        uint32_t jump = (info->jump_count - 1) / (i + 1);
        CHECK(jumps[jump].landing < info->frame_count);
        if (fpk_get_jump_step(head, jump, i * i, vertices, &blend) == FPK_OK)
            CHECK(blend.from < info->frame_count && blend.to < info->frame_count);
    }
    free(vertices);
    free(weights);
}

static void try_file(const uint8_t *data, size_t size, size_t arrived, size_t refused) {
    ledger books = {0, 0, refused};
    const fpk_allocator allocator = {allocate, release, &books};
    fpk_head *head;
    const char *cause;
    fpk_status status = (arrived < size ? fpk_open_partial : fpk_open)(data, arrived, &allocator, &head, &cause);
    CHECK(status == FPK_OK ? head != NULL : head == NULL && *cause);
    if (head) {
        read_everything(head);
        read_media(head, data, arrived);
    }
    fpk_close(head);
    CHECK(books.bytes == 0);
}

static uint32_t crc_of(const uint8_t *data, size_t size) {
    uint32_t crc = 0xFFFFFFFFu;
    while (size--) {
        crc ^= *data++;
        for (int bit = 0; bit < 8; bit++) crc = crc >> 1 ^ (crc & 1) * 0xEDB88320u;
    }
    return ~crc;
}

static void put_uint32(uint8_t *at, size_t value) {
    for (int i = 0; i < 4; i++) at[i] = (uint8_t)(value >> 8 * i);
}

/* Writes the JSON into `to` with the checksums that its blocks really have, and returns its new length. */
static size_t repair_json(char *to, const char *json, const uint8_t *blocks, size_t size) {
    const char *list = strstr(json, "\"checksums\":["), *view = strstr(json, "\"bufferViews\"");
    const char *after = list ? strchr(list, ']') : NULL, *comma = "";
    if (!after || !view) return (size_t)sprintf(to, "%s", json);
    char *at = to + sprintf(to, "%.*s", (int)(list + 13 - json), json);
    for (; (view = strstr(view + 1, "\"byteLength\":")) != NULL; comma = ",") {
        size_t length = (size_t)strtoul(view + 13, NULL, 10);
        if (length > size) length = size;
        at += sprintf(at, "%s%lu", comma, (unsigned long)crc_of(blocks, length));
        blocks += length;
        size -= length;
    }
    return (size_t)(at - to) + (size_t)sprintf(at, "%s", after);
}

static void try_repaired(const uint8_t *data, size_t size) {
    size_t mark = 24; /* of the BIN chunk's tag, since the JSON may have changed its length */
    while (mark + 8 <= size && memcmp(data + mark, "BIN", 4)) mark++;
    if (mark + 8 > size) return;
    size_t old_length = mark - 24, block_bytes = size - mark - 8;
    char *json = (char *)calloc(old_length + 1, 1), *repaired = (char *)malloc(2 * old_length + 1);
    size_t length = repair_json(repaired, (char *)memcpy(json, data + 20, old_length), data + mark + 8, block_bytes);
    size_t whole = 32 + length + block_bytes;
    uint8_t *file = (uint8_t *)malloc(whole);
    memcpy(file, data, 20);
    memcpy(file + 20, repaired, length);
    memcpy(file + 24 + length, data + mark, size - mark);
    put_uint32(file + 8, whole);
    put_uint32(file + 12, length);
    put_uint32(file + 20 + length, block_bytes + 4);
    put_uint32(file + 28 + length, crc_of(file, 28 + length));
    uint32_t dice = crc_of(data, size); /* now and then a download is partial, or an allocation fails */
    size_t missing = dice % 8 == 0 ? dice / 8 % (block_bytes + 1) : 0;
    try_file(file, whole, whole - missing, dice % 8 == 1 ? dice / 8 % 200 : 0);
    free(file);
    free(repaired);
    free(json);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    try_file(data, size, size, 0);
    try_repaired(data, size);
    return 0;
}
