#include "packetcore/observe/printer.h"

#include "packetcore/gnet/vlan.h"

/* Limits recursion: a long packet could hold hundreds of nested tunnels. */
enum { DEPTH_MAX = 8 };

struct printer {
    enum layer layer;
    uint16_t number;
    printer_fn *print;
    void *context;
    bool is_default;
};

struct printers {
    VECTOR(struct printer) all;
};

/* The one that was added last. */
static struct printer *find(const struct printers *printers, enum layer layer, uint16_t number)
{
    for (size_t i = printers ? printers->all.count : 0; i-- > 0;)
        if (printers->all.items[i].layer == layer && printers->all.items[i].number == number)
            return &printers->all.items[i];
    return NULL;
}

bool printer_add(struct node *node, enum layer layer, uint16_t number, printer_fn *print,
                 void *context)
{
    struct printers *printers = node_module(node, &printers_module);
    const struct printer *present = find(printers, layer, number);
    if (present && !present->is_default)
        return false;
    if (printers)
        VECTOR_PUSH(&printers->all, (struct printer){layer, number, print, context});
    return true;
}

void printer_add_default(struct node *node, enum layer layer, uint16_t number, printer_fn *print)
{
    struct printers *printers = node_module(node, &printers_module);
    if (printers)
        VECTOR_PUSH(&printers->all, (struct printer){layer, number, print, .is_default = true});
}

void printer_remove(struct node *node, enum layer layer, uint16_t number)
{
    struct printers *printers = node_module(node, &printers_module);
    const struct printer *printer = find(printers, layer, number);
    if (printer)
        VECTOR_REMOVE(&printers->all, (size_t)(printer - printers->all.items));
}

bool print_payload(struct printout *out, enum layer layer, uint16_t number, struct reader payload)
{
    const struct printer *printer = find(out->printers, layer, number);
    if (!printer || out->depth == DEPTH_MAX)
        return false;
    text_append(out->line, ": ");
    out->depth++;
    printer->print(printer->context, out, payload);
    out->depth--;
    return true;
}

static void print_ethernet(struct printout *out, struct reader frame)
{
    struct mac destination, source;
    read_into(&frame, &destination, sizeof destination);
    read_into(&frame, &source, sizeof source);
    uint16_t type = read_u16(&frame);
    if (frame.failed) {
        text_append(out->line, "truncated Ethernet header");
        return;
    }
    text_printf(out->line, "%s > %s", MAC_TEXT(source), MAC_TEXT(destination));

    for (unsigned tags = 0; type == ETHER_TYPE_VLAN && frame.left >= VLAN_TAG_LENGTH && tags < 2;
         tags++) {
        text_printf(out->line, " vlan %u", read_u16(&frame) & VLAN_ID_MASK);
        type = read_u16(&frame);
    }
    if (type > ETHER_LENGTH_MAX) {
        if (!print_payload(out, LAYER_ETHER_TYPE, type, frame))
            text_printf(out->line, ": EtherType 0x%04x", type);
        return;
    }
    struct reader llc = reader_of(frame.next, MIN(type, frame.left));
    if (!(llc.left && print_payload(out, LAYER_LLC_SAP, llc.next[0], llc)) &&
        !print_payload(out, LAYER_ETHER_TYPE, ETHER_TYPE_LLC, llc))
        text_printf(out->line, ": 802.3, length %u", type);
}

void print_frame(struct node *node, const uint8_t *bytes, size_t length, struct text *line)
{
    struct text raw = {0};
    struct printout out = {.printers = node_module(node, &printers_module), .line = &raw};
    print_ethernet(&out, reader_of(bytes, length));
    /* Escaped here, so that no printer can forget to. */
    text_append_escaped(line, text_string(&raw), raw.length);
    text_free(&raw);
}

static void *create(struct node *node)
{
    (void)node;
    return NEW(struct printers);
}

static void destroy(void *state)
{
    struct printers *printers = state;
    free(printers->all.items);
    free(printers);
}

const struct module printers_module = {.title = "Printers", .create = create, .destroy = destroy};
