/* Stands in for Tobii's native SDK underneath the real TittaPy. titta.py drives it.
   It is C because TittaPy calls it from a thread while holding Python's lock. */
#include <stdint.h>
#include <stdio.h>
#include <string.h>

typedef struct { const void *items; size_t count; int status; } List;
typedef struct { float x, y; int validity; } Eye;
typedef struct { float x, y; Eye *samples; size_t count; } Point;

int64_t wire_time;
int wire_unplugged, wire_trackers, wire_point_count;
char wire_serials[4][32], wire_calls[1 << 20];
/* The next call of this function gives this status. */
char wire_refused[80];
int wire_status;
/* Gaze at this point falls so far below it. */
float wire_error[3], wire_frequency;
Point wire_points[64];
/* For each stream, its callback and what to call that with. */
void *wire_gaze[2], *wire_notifications[2];

static int status_of(const char *function) {
    const char *name = function + strlen("tobii_research_");
    size_t used = strlen(wire_calls);
    snprintf(wire_calls + used, sizeof wire_calls - used, "%s ", name);
    if (wire_unplugged) return wire_unplugged;
    if (strcmp(name, wire_refused)) return 0;
    wire_refused[0] = 0;
    return wire_status;
}

#define CALL(name, parameters, body) int tobii_research_##name parameters { \
    int status = status_of(__func__); if (!status) { body; } return status; }
#define TEXT(name, text) CALL(get_##name, (char *tracker, char **out), *out = text)
#define UNUSED(name) int tobii_research_##name() { return 0; }
#define STREAM(name, slot) \
    CALL(subscribe_to_##name, (char *tracker, void *callback, void *owner), \
         slot[0] = callback; slot[1] = owner) \
    int tobii_research_unsubscribe_from_##name() { slot[0] = 0; return 0; }

int tobii_research_get_sdk_version(int *out) {
    out[0] = SDK; out[1] = out[2] = out[3] = 0; return 0; }
int tobii_research_get_system_time_stamp(int64_t *out) { *out = wire_time; return 0; }

/* A tracker is its serial number, which is also its address. */
CALL(find_all_eyetrackers, (List **out),
     static char *all[4]; for (int i = 0; i < 4; i++) all[i] = wire_serials[i];
     static List list; list.items = all;
     list.count = wire_trackers; *out = &list)
CALL(get_eyetracker, (char *address, char **out),
     status = 1;
     for (int i = 0; i < wire_trackers; i++)
         if (strstr(address, wire_serials[i])) { *out = wire_serials[i]; status = 0; })
TEXT(serial_number, tracker) TEXT(address, tracker) TEXT(device_name, "test") TEXT(model, "test")
TEXT(firmware_version, "test") TEXT(runtime_version, "test") TEXT(eye_tracking_mode, "test")
CALL(get_capabilities, (char *tracker, int *out), *out = ~0)
CALL(get_all_eye_tracking_modes, (char *tracker, List **out), static List none; *out = &none)
CALL(get_gaze_output_frequency, (char *tracker, float *out), *out = wire_frequency)
CALL(set_gaze_output_frequency, (char *tracker, float wanted), wire_frequency = wanted)
CALL(get_all_gaze_output_frequencies, (char *tracker, List **out),
     static float all[2]; all[0] = 60; all[1] = 250;
     static List list; list.items = all; list.count = 2; *out = &list)
/* Two corners, the height, two corners and the width. */
CALL(get_display_area, (char *tracker, float *out),
     memset(out, 0, 14 * sizeof *out); out[6] = 300; out[13] = 500)
STREAM(gaze_data, wire_gaze) STREAM(notifications, wire_notifications)

CALL(screen_based_calibration_enter_calibration_mode, (), wire_point_count = 0)
CALL(screen_based_calibration_leave_calibration_mode, (), )
CALL(screen_based_calibration_collect_data, (char *tracker, float x, float y),
     wire_points[wire_point_count].x = x; wire_points[wire_point_count++].y = y)
CALL(screen_based_calibration_discard_data, (char *tracker, float x, float y),
     int kept = 0;
     for (int i = 0; i < wire_point_count; i++)
         if (wire_points[i].x != x || wire_points[i].y != y) wire_points[kept++] = wire_points[i];
     wire_point_count = kept; wire_error[2] = 0)

int tobii_research_screen_based_calibration_compute_and_apply(char *tracker, List **out) {
    static Eye eyes[64][2];
    static List result;
    int status = status_of(__func__);
    for (int i = 0; i < wire_point_count; i++) {
        Point *point = &wire_points[i];
        float error = point->x == wire_error[0] && point->y == wire_error[1] ? wire_error[2] : 0;
        eyes[i][0] = (Eye){point->x, point->y + error, 1};
        eyes[i][1] = (Eye){0, 0, 0}; /* Seen, but not used. */
        point->samples = eyes[i];
        point->count = 1;
    }
    result = (List){wire_points, status ? 0 : wire_point_count, !status};
    *out = &result;
    return status;
}

UNUSED(free_string) UNUSED(free_eyetrackers) UNUSED(free_eye_tracking_modes)
UNUSED(free_gaze_output_frequencies) UNUSED(free_screen_based_calibration_result)
UNUSED(subscribe_to_stream_errors) UNUSED(unsubscribe_from_stream_errors)
UNUSED(logging_subscribe) UNUSED(logging_unsubscribe)
