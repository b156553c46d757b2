/* Says what is in a head, and writes the frame that shows at a given time as an OBJ mesh.
 *
 *     facepack-example head.fpk 1.5 > frame.obj
 */
#include <stdio.h>
#include <stdlib.h>

#include "facepack.h"

static void *allocate(void *user, size_t size) {
    (void)user;
    return malloc(size);
}

static void release(void *user, void *memory) {
    (void)user;
    free(memory);
}

static void *read_file(const char *path, size_t *size) {
    FILE *file = fopen(path, "rb");
    if (!file) return NULL;
    long end = getc(file) == EOF && ferror(file) ? -1 : fseek(file, 0, SEEK_END) ? -1 : ftell(file);
    void *data = end < 0 ? NULL : malloc((size_t)end + 1);
    rewind(file);
    if (data) *size = fread(data, 1, (size_t)end, file);
    fclose(file);
    return data;
}

/* A player sends these packets to the platform's decoder, and shows the picture whose number is `frame`. */
static fpk_status list_video(fpk_head *head, uint32_t frame, uint32_t slot) {
    static fpk_packet packets[1024]; /* a segment has no more frames */
    fpk_status status = fpk_get_video(head, fpk_segment_of(head, frame), slot, packets);
    if (status != FPK_OK) return status;
    unsigned before = 0;
    while (packets[before].number != frame) before++;
    fprintf(stderr, "slot %u: the frame's packet has %zu bytes, and %u come before it\n", (unsigned)slot,
            packets[before].size, before);
    return FPK_OK;
}

static fpk_status write_frame(fpk_head *head, uint32_t frame, float *vertices) {
    const fpk_info *info = fpk_get_info(head);
    fpk_uvs uvs = {0, NULL, NULL, NULL};
    fpk_status status = fpk_get_vertices(head, frame, vertices);
    if (status == FPK_OK && info->has_uvs) status = fpk_get_uvs(head, &uvs);
    for (uint32_t slot = 0; status == FPK_OK && slot < info->slot_count; slot++)
        if (info->slots[slot].video.codec != FPK_NONE) status = list_video(head, frame, slot);
    if (status != FPK_OK) return status;

    for (const float *v = vertices; v < vertices + 3 * info->vertex_count; v += 3)
        printf("v %.7f %.7f %.7f\n", v[0], v[1], v[2]);
    for (uint32_t uv = 0; uv < uvs.count; uv++)
        printf("vt %.6f %.6f\n", uvs.coordinates[2 * uv], 1 - uvs.coordinates[2 * uv + 1]);
    for (const fpk_part *part = info->parts; part < info->parts + info->part_count; part++) {
        if (!(part->shown & FPK_REPLAY)) continue;
        for (uint32_t i = 3 * part->first_triangle; i < 3 * (part->first_triangle + part->triangle_count); i++) {
            printf(i % 3 ? " %u" : "f %u", (unsigned)info->indices[i] + 1);
            if (info->has_uvs) printf("/%u", (unsigned)uvs.indices[i] + 1);
            if (i % 3 == 2) putchar('\n');
        }
    }
    return FPK_OK;
}

static int complain(const char *path, fpk_status status, const char *cause) {
    const char *way_out = status == FPK_NEWER ? "Upgrade the decoder." : "Copy, download or build it again.";
    fprintf(stderr, "Cannot read %s: %s.\n%s\n", path, cause, status == FPK_NO_MEMORY ? "Free some." : way_out);
    return 1;
}

int main(int argc, char **argv) {
    const fpk_allocator allocator = {allocate, release, NULL};
    fpk_head *head;
    const char *cause;
    size_t size = 0;
    if (argc < 2 || argc > 3) {
        fputs("Usage: facepack-example HEAD.fpk [SECONDS] > frame.obj\n", stderr);
        return 2;
    }
    void *data = read_file(argv[1], &size);
    if (!data) {
        perror(argv[1]);
        return 1;
    }
    fpk_status status = fpk_open(data, size, &allocator, &head, &cause);
    if (status == FPK_OK) {
        const fpk_info *info = fpk_get_info(head);
        float *vertices = (float *)malloc(3 * sizeof(float) * info->vertex_count);
        fprintf(stderr, "%u vertices, %u frames in %.2f s, %u blend shapes, %u jumps\n", (unsigned)info->vertex_count,
                (unsigned)info->frame_count, info->times[info->frame_count], (unsigned)info->shape_count,
                (unsigned)info->jump_count);
        uint32_t frame = fpk_frame_at(head, argc > 2 ? atof(argv[2]) : 0);
        status = vertices ? write_frame(head, frame, vertices) : FPK_NO_MEMORY;
        cause = vertices ? fpk_cause(head) : "there is not enough memory";
        free(vertices);
        fpk_close(head);
    }
    free(data);
    return status == FPK_OK ? 0 : complain(argv[1], status, cause);
}
