// A plugin for QEMU 7.2 that counts the instructions that a program executes.
// Its one argument is out=FILE. At exit, FILE gets a line for each block of code:
// the instructions executed in it, its address, and the function that it is in.

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

// Debian does not ship qemu-plugin.h, so the few functions used are declared here.
void qemu_plugin_register_vcpu_tb_trans_cb(uint64_t id, void (*)(uint64_t id, void *tb));
void qemu_plugin_register_vcpu_tb_exec_cb(void *tb, void (*)(unsigned cpu, void *data), int flags, void *data);
void qemu_plugin_register_atexit_cb(uint64_t id, void (*)(uint64_t id, void *data), void *data);
size_t qemu_plugin_tb_n_insns(const void *tb);
uint64_t qemu_plugin_tb_vaddr(const void *tb);
void *qemu_plugin_tb_get_insn(const void *tb, size_t index);
const char *qemu_plugin_insn_symbol(const void *instruction);

int qemu_plugin_version = 1;

// A block is a run of instructions that is entered only at its start.
struct block {
	struct block *next;
	const char *function;
	uint64_t address, length, runs;
};

static struct block *blocks;
static FILE *out;

// Any of the program's threads may call this.
static void executed(unsigned cpu, void *block)
{
	__atomic_fetch_add(&((struct block *)block)->runs, 1, __ATOMIC_RELAXED);
}

// QEMU translates one block at a time.
static void translated(uint64_t id, void *tb)
{
	struct block *b = malloc(sizeof *b);
	if (!b)
		abort();
	const char *function = qemu_plugin_insn_symbol(qemu_plugin_tb_get_insn(tb, 0));
	*b = (struct block){blocks, function ? function : "?", qemu_plugin_tb_vaddr(tb), qemu_plugin_tb_n_insns(tb), 0};
	blocks = b;
	qemu_plugin_register_vcpu_tb_exec_cb(tb, executed, 0, b);
}

static void report(uint64_t id, void *unused)
{
	for (struct block *b = blocks; b; b = b->next)
		fprintf(out, "%" PRIu64 " %#" PRIx64 " %s\n", b->runs * b->length, b->address, b->function);
	fclose(out);
}

int qemu_plugin_install(uint64_t id, const void *info, int argc, char **argv)
{
	if (argc != 1 || strncmp(argv[0], "out=", 4) != 0 || !(out = fopen(argv[0] + 4, "w"))) {
		fputs("count: give out=FILE, where FILE can be written\n", stderr);
		return -1;
	}
	qemu_plugin_register_vcpu_tb_trans_cb(id, translated);
	qemu_plugin_register_atexit_cb(id, report, NULL);
	return 0;
}
