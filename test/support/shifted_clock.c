/* Preloaded into a process, this shifts its system clock by the nanoseconds in the file that
 * SHIFTED_CLOCK names. The computer's own clock is left alone. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

#define BILLION 1000000000LL

static volatile int64_t none, *shift_ns = &none;

__attribute__((constructor)) static void map_the_shift(void) {
  int file = open(getenv("SHIFTED_CLOCK"), O_RDONLY);
  shift_ns = mmap(NULL, sizeof none, PROT_READ, MAP_SHARED, file, 0);
  close(file);
}

static struct timespec shifted(struct timespec time, int sign) {
  int64_t ns = time.tv_sec * BILLION + time.tv_nsec + sign * *shift_ns;
  return (struct timespec){ns / BILLION, ns % BILLION};
}

int clock_gettime(clockid_t clock, struct timespec *time) {
  int result = syscall(SYS_clock_gettime, clock, time);
  if (clock == CLOCK_REALTIME) *time = shifted(*time, 1);
  return result;
}

int gettimeofday(struct timeval *restrict time, void *restrict zone) {
  struct timespec now;
  clock_gettime(CLOCK_REALTIME, &now);
  *time = (struct timeval){now.tv_sec, now.tv_nsec / 1000};
  return 0;
}

/* The kernel must get deadlines in its own time. One in monotonic time is far smaller. */
static struct timespec for_the_kernel(const struct timespec *deadline) {
  return deadline->tv_sec > BILLION ? shifted(*deadline, -1) : *deadline;
}

#define NEXT(name) ((__typeof__(&name))dlsym(RTLD_NEXT, #name))

int pthread_cond_timedwait(pthread_cond_t *c, pthread_mutex_t *m, const struct timespec *deadline) {
  struct timespec real = for_the_kernel(deadline);
  return NEXT(pthread_cond_timedwait)(c, m, &real);
}

int pthread_mutex_timedlock(pthread_mutex_t *mutex, const struct timespec *deadline) {
  struct timespec real = for_the_kernel(deadline);
  return NEXT(pthread_mutex_timedlock)(mutex, &real);
}

int sem_timedwait(sem_t *semaphore, const struct timespec *deadline) {
  struct timespec real = for_the_kernel(deadline);
  return NEXT(sem_timedwait)(semaphore, &real);
}
