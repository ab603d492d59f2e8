#include "protocols/dhcp/message.h"

enum { HTYPE_ETHERNET = 1, FLAG_BROADCAST = 0x8000, MAGIC_COOKIE = 0x63825363 };
enum { CHADDR_LENGTH = 16, SNAME_LENGTH = 64, FILE_LENGTH = 128 };
enum { BOOTP_LENGTH = 300 }; /* old relays drop what is shorter (RFC 1542, 2.1) */
enum { OVERLOAD_FILE = 1, OVERLOAD_SNAME = 2 };

enum option {
    OPTION_PAD = 0,
    OPTION_SUBNET_MASK = 1,
    OPTION_ROUTER = 3,
    OPTION_DNS = 6,
    OPTION_HOST_NAME = 12,
    OPTION_REQUESTED_ADDRESS = 50,
    OPTION_LEASE_TIME = 51,
    OPTION_OVERLOAD = 52,
    OPTION_MESSAGE_TYPE = 53,
    OPTION_SERVER_ID = 54,
    OPTION_PARAMETER_LIST = 55,
    OPTION_RENEWAL_TIME = 58,
    OPTION_REBINDING_TIME = 59,
    OPTION_CLIENT_ID = 61,
    OPTION_RELAY_INFORMATION = 82,
    OPTION_END = 255,
};

/* The options of four bytes, in the order in which they are sent. */
static const struct {
    enum option code;
    unsigned offset;
    bool is_list; /* of which the first is used */
} numbers[] = {
    {OPTION_SERVER_ID, offsetof(struct dhcp_message, server_id)},
    {OPTION_REQUESTED_ADDRESS, offsetof(struct dhcp_message, requested_address)},
    {OPTION_LEASE_TIME, offsetof(struct dhcp_message, lease_time)},
    {OPTION_RENEWAL_TIME, offsetof(struct dhcp_message, renewal_time)},
    {OPTION_REBINDING_TIME, offsetof(struct dhcp_message, rebinding_time)},
    {OPTION_SUBNET_MASK, offsetof(struct dhcp_message, subnet_mask)},
    {OPTION_ROUTER, offsetof(struct dhcp_message, router), true},
    {OPTION_DNS, offsetof(struct dhcp_message, dns), true},
};

static void keep_bytes(struct dhcp_bytes *kept, struct reader value)
{
    kept->length = (uint8_t)value.left;
    read_into(&value, kept->bytes, kept->length);
}

static bool read_option(uint8_t code, struct reader value, struct dhcp_message *message)
{
    for (size_t i = 0; i < ARRAY_SIZE(numbers); i++) {
        if (numbers[i].code != code)
            continue;
        uint32_t number = read_u32(&value);
        memcpy((char *)message + numbers[i].offset, &number, sizeof number);
        return !value.failed && (numbers[i].is_list ? value.left % 4 == 0 : !value.left);
    }
    if (code == OPTION_MESSAGE_TYPE) {
        message->type = read_u8(&value);
        return !value.failed && !value.left;
    }
    if (code == OPTION_CLIENT_ID)
        keep_bytes(&message->client_id, value);
    else if (code == OPTION_HOST_NAME)
        keep_bytes(&message->host_name, value);
    else if (code == OPTION_RELAY_INFORMATION)
        keep_bytes(&message->relay_information, value);
    return true;
}

static bool read_options(struct reader options, struct dhcp_message *message, uint8_t *overload)
{
    while (options.left) {
        uint8_t code = read_u8(&options);
        if (code == OPTION_END)
            break;
        if (code == OPTION_PAD)
            continue;
        uint8_t length = read_u8(&options);
        struct reader value = read_part(&options, length);
        if (options.failed || !read_option(code, value, message))
            return false;
        if (code == OPTION_OVERLOAD)
            *overload = read_u8(&value);
    }
    return true;
}

bool dhcp_read(struct reader bytes, struct dhcp_message *message)
{
    *message = (struct dhcp_message){0};
    uint8_t op = read_u8(&bytes), htype = read_u8(&bytes), hlen = read_u8(&bytes);
    message->hops = read_u8(&bytes);
    message->xid = read_u32(&bytes);
    message->secs = read_u16(&bytes);
    message->broadcast = read_u16(&bytes) & FLAG_BROADCAST;
    message->ciaddr = read_u32(&bytes);
    message->yiaddr = read_u32(&bytes);
    read_u32(&bytes); /* siaddr */
    message->giaddr = read_u32(&bytes);
    struct reader chaddr = read_part(&bytes, CHADDR_LENGTH);
    read_into(&chaddr, &message->chaddr, sizeof message->chaddr);
    struct reader sname = read_part(&bytes, SNAME_LENGTH), file = read_part(&bytes, FILE_LENGTH);
    if (read_u32(&bytes) != MAGIC_COOKIE || htype != HTYPE_ETHERNET ||
        hlen != sizeof message->chaddr || mac_is_group(message->chaddr))
        return false;

    /* Options may overflow into the two fields that BOOTP had for names (section 4.1). */
    uint8_t overload = 0, ignored;
    return read_options(bytes, message, &overload) &&
           (!(overload & OVERLOAD_FILE) || read_options(file, message, &ignored)) &&
           (!(overload & OVERLOAD_SNAME) || read_options(sname, message, &ignored)) &&
           message->type >= DHCPDISCOVER && message->type <= DHCPINFORM &&
           op == (dhcp_is_reply(message->type) ? BOOTREPLY : BOOTREQUEST);
}

static void write_option(struct writer *out, enum option code, const void *value, uint8_t length)
{
    if (!length)
        return;
    write_u8(out, (uint8_t)code);
    write_u8(out, length);
    write_bytes(out, value, length);
}

static void write_zeros(struct writer *out, size_t count)
{
    uint8_t *space = write_space(out, count);
    if (space)
        memset(space, 0, count);
}

static void write_options(struct writer *out, const struct dhcp_message *message)
{
    static const uint8_t wanted[] = {OPTION_SUBNET_MASK, OPTION_ROUTER, OPTION_DNS};
    write_option(out, OPTION_MESSAGE_TYPE, &(uint8_t){(uint8_t)message->type}, 1);
    for (size_t i = 0; i < ARRAY_SIZE(numbers); i++) {
        uint32_t number;
        memcpy(&number, (const char *)message + numbers[i].offset, sizeof number);
        if (number)
            write_option(out, numbers[i].code, &(uint32_t){htobe32(number)}, sizeof number);
    }
    if (message->type == DHCPDISCOVER || message->type == DHCPREQUEST)
        write_option(out, OPTION_PARAMETER_LIST, wanted, sizeof wanted);
    write_option(out, OPTION_CLIENT_ID, message->client_id.bytes, message->client_id.length);
    write_option(out, OPTION_HOST_NAME, message->host_name.bytes, message->host_name.length);
    write_option(out, OPTION_RELAY_INFORMATION, message->relay_information.bytes,
                 message->relay_information.length);
    write_u8(out, OPTION_END);
}

void dhcp_write(struct writer *out, const struct dhcp_message *message)
{
    size_t shortest = out->length + BOOTP_LENGTH;
    write_u8(out, dhcp_is_reply(message->type) ? BOOTREPLY : BOOTREQUEST);
    write_u8(out, HTYPE_ETHERNET);
    write_u8(out, sizeof message->chaddr);
    write_u8(out, message->hops);
    write_u32(out, message->xid);
    write_u16(out, message->secs);
    write_u16(out, message->broadcast ? FLAG_BROADCAST : 0);
    write_u32(out, message->ciaddr);
    write_u32(out, message->yiaddr);
    write_u32(out, 0); /* siaddr */
    write_u32(out, message->giaddr);
    write_bytes(out, &message->chaddr, sizeof message->chaddr);
    write_zeros(out, CHADDR_LENGTH - sizeof message->chaddr + SNAME_LENGTH + FILE_LENGTH);
    write_u32(out, MAGIC_COOKIE);
    write_options(out, message);
    write_zeros(out, shortest - MIN(shortest, out->length));
}

struct dhcp_bytes dhcp_id_of(struct mac mac)
{
    struct dhcp_bytes id = {1 + sizeof mac, {HTYPE_ETHERNET}};
    mac_store(id.bytes + 1, mac);
    return id;
}

static void print_address(struct text *line, const char *label, ip4_t address)
{
    if (address)
        text_printf(line, ", %s %s", label, IP4_TEXT(address));
}

void dhcp_print(void *context, struct printout *out, struct reader bytes)
{
    static const char *const names[] = {"DISCOVER", "OFFER", "REQUEST", "DECLINE",
                                        "ACK",      "NAK",   "RELEASE", "INFORM"};
    (void)context;
    struct dhcp_message message;
    if (!dhcp_read(bytes, &message)) {
        text_append(out->line, "DHCP malformed");
        return;
    }
    text_printf(out->line, "DHCP %s, client %s, xid %08x", names[message.type - DHCPDISCOVER],
                MAC_TEXT(message.chaddr), message.xid);
    print_address(out->line, "has", message.ciaddr);
    print_address(out->line, "wants", message.requested_address);
    print_address(out->line, "gets", message.yiaddr);
    print_address(out->line, "mask", message.subnet_mask);
    print_address(out->line, "router", message.router);
    print_address(out->line, "server", message.server_id);
    print_address(out->line, "relay", message.giaddr);
    if (message.lease_time)
        text_printf(out->line, ", lease %u s", message.lease_time);
}
