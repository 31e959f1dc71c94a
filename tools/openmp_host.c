// An OpenMP host for tools/openmp-host.sh. It builds an engine and prints the CPUs that it got,
// after checking the report against the masks that Linux shows for the workers.
//
//     openmp_host [late] [unpinned] [rebound CPU] [named CPU]

#define _GNU_SOURCE
#include <dirent.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>

#include "multishift.h"

enum { MAX_THREADS = 4096 };

static multishift_error error;

static void require(int condition, const char *what) {
    if (!condition) {
        fprintf(stderr, "not true: %s. %s\n", what, error.message);
        exit(EXIT_FAILURE);
    }
}

// The ids of the process's threads, oldest first.
static int list_threads(int *ids) {
    int count = 0;
    DIR *tasks = opendir("/proc/self/task");
    require(tasks != NULL, "the threads can be listed");
    for (struct dirent *task; (task = readdir(tasks)) && count < MAX_THREADS;) {
        if (atoi(task->d_name) > 0) ids[count++] = atoi(task->d_name);
    }
    closedir(tasks);
    return count;
}

static int parallel_region(void) {
    int threads = 0;
#pragma omp parallel reduction(+ : threads)
    threads++;
    return threads;
}

int main(int argc, char **argv) {
    multishift_engine_options options;
    MULTISHIFT_CLEAR(options);
    size_t named;
    cpu_set_t before, mask, expected;
    for (int i = 1; i < argc; i++) {
        if (!strcmp(argv[i], "late")) {
            require(parallel_region() > 0, "OpenMP runs");
        } else if (!strcmp(argv[i], "unpinned")) {
            options.no_pinning = 1;
        } else if (!strcmp(argv[i], "named") && i + 1 < argc) {
            named = atoi(argv[++i]);
            options.cpus = &named;
            options.cpu_count = 1;
        } else {
            require(!strcmp(argv[i], "rebound") && i + 1 < argc, "the arguments are known");
            CPU_ZERO(&mask);
            CPU_SET(atoi(argv[++i]), &mask);
            require(!sched_setaffinity(0, sizeof mask, &mask), "the host can move");
        }
    }
    require(!sched_getaffinity(0, sizeof before, &before), "the host has a mask");

    multishift_engine *engine = multishift_engine_new(&options, &error);
    multishift_engine_report report;
    MULTISHIFT_CLEAR(report);
    require(engine && !multishift_engine_get(engine, &report, &error), "the engine starts");
    sched_getaffinity(0, sizeof mask, &mask);
    require(CPU_EQUAL(&mask, &before), "the host's thread stays where it was");

    // The workers are the youngest threads.
    static int ids[MAX_THREADS];
    int count = list_threads(ids);
    for (int part = 1; part < report.threads; part++) {
        CPU_ZERO(&expected);
        for (size_t k = 0; k < report.cpu_count; k++) {
            if (!report.pinned || k == (size_t)part) CPU_SET(report.cpus[k], &expected);
        }
        int worker = ids[count - report.threads + part];
        require(!sched_getaffinity(worker, sizeof mask, &mask), "a worker has a mask");
        require(CPU_EQUAL(&mask, &expected), "a worker runs where the report says");
    }

    printf("%d %s", report.threads, report.pinned ? "pinned" : "roaming");
    for (size_t k = 0; k < report.cpu_count; k++) printf(" %zu", report.cpus[k]);
    printf("\n");
    require(parallel_region() > 0, "OpenMP runs beside the engine");
    multishift_engine_free(engine);
    return EXIT_SUCCESS;
}
