// SPDX-License-Identifier: GPL-2.0
/*
 * Lets an x86 guest outlive a race in QEMU 7.2. The kernel patches its code by way
 * of an int3. If another CPU is translating that code just then, the int3 can stay
 * in the translation, and the kernel dies of it. Each attach of a device, and each
 * nftables chain, patches the network's hot path.
 */
#include <linux/kdebug.h>
#include <linux/module.h>
#include <asm/text-patching.h>

static int stale_int3_notify(struct notifier_block *block, unsigned long event, void *data)
{
	struct pt_regs *regs = ((struct die_args *)data)->regs;
	unsigned long cr0;
	u8 *code;

	if (event != DIE_INT3 || user_mode(regs))
		return NOTIFY_DONE;
	code = (u8 *)regs->ip - INT3_INSN_SIZE;
	if (READ_ONCE(*code) == INT3_INSN_OPCODE)
		return NOTIFY_DONE;

	/* A write, even one that changes nothing, makes QEMU translate anew. Interrupts are off. */
	cr0 = read_cr0();
	asm volatile("mov %1, %%cr0; lock orb $0, %0; mov %2, %%cr0"
		     : "+m" (*code) : "r" (cr0 & ~X86_CR0_WP), "r" (cr0) : "cc");
	regs->ip = (unsigned long)code;
	pr_info("stale-int3: passed one at %pS\n", code);
	return NOTIFY_STOP;
}

static struct notifier_block stale_int3_block = { .notifier_call = stale_int3_notify };

static int __init stale_int3_init(void)
{
	return register_die_notifier(&stale_int3_block);
}
module_init(stale_int3_init);

MODULE_DESCRIPTION("Passes an int3 that only the emulator still has");
MODULE_LICENSE("GPL");
