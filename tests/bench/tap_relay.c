/* tap_relay NAME NAME: copies between two TAP devices, with virtio headers and TSO. */
#include <fcntl.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <pthread.h>
#include <sys/ioctl.h>

#include "tests/bench/bare.h"

static int open_tap(const char *name)
{
    struct ifreq request = {.ifr_flags = IFF_TAP | IFF_NO_PI | IFF_VNET_HDR};
    int fd = must(open("/dev/net/tun", O_RDWR), "/dev/net/tun");

    string_copy(request.ifr_name, sizeof request.ifr_name, name);
    must(ioctl(fd, TUNSETIFF, &request), name);
    must(ioctl(fd, TUNSETOFFLOAD, TUN_F_CSUM | TUN_F_TSO4), "offload");
    return fd;
}

static void *copy(void *context)
{
    const int *ends = context;
    uint8_t frame[PACKET_LENGTH_MAX + 32];

    for (ssize_t length; (length = read(ends[0], frame, sizeof frame)) > 0;)
        if (write(ends[1], frame, (size_t)length) < 0)
            warn("a frame is lost");
    return NULL;
}

int main(int argc, char **argv)
{
    if (argc != 3)
        errx(2, "give the names of two devices");
    int forward[] = {open_tap(argv[1]), open_tap(argv[2])}, back[] = {forward[1], forward[0]};
    pthread_t thread;

    pthread_create(&thread, NULL, copy, back);
    say_ready();
    copy(forward);
    return 1;
}
