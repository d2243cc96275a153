// Preloaded into the program, to give it the habits of another cluster. MPI itself stays the real one.
//
//   SITE_NFS          every file system says that it is NFS
//   SITE_NO_THREADS   MPI is started at its lowest thread level
//   SITE_TAKES_USR1   MPI's start replaces the handler of SIGUSR1 as MPICH's does; with "early" that signal comes at once
#define _GNU_SOURCE
#include <dlfcn.h>
#include <linux/magic.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/vfs.h>
#include <unistd.h>

#define REAL(name) ((__typeof__(name) *)dlsym(RTLD_NEXT, #name))

int fstatfs(int file, struct statfs *found) {
    int status = REAL(fstatfs)(file, found);
    if (getenv("SITE_NFS")) {
        found->f_type = NFS_SUPER_MAGIC;
    }
    return status;
}

static void (*replaced)(int);
static int is_starting;

static void on_dead_rank(int number) {
    if (!is_starting) {
        _exit(99);
    }
    // The registers of further arguments hold whatever they did. Zeros make a handler that reads them fail.
    ((void (*)(int, void *, void *))replaced)(number, NULL, NULL);
}

int MPI_Init_thread(int *count, char ***words, int wanted, int *granted) {
    const char *takes = getenv("SITE_TAKES_USR1");
    if (takes) {
        replaced = signal(SIGUSR1, on_dead_rank);
        is_starting = 1;
        if (!strcmp(takes, "early")) {
            raise(SIGUSR1);
        }
        is_starting = 0;
    }
    return REAL(MPI_Init_thread)(count, words, getenv("SITE_NO_THREADS") ? 0 : wanted, granted);
}
