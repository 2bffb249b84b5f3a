// The interpreter: runs a frozen boot.py and main.py, as a stock board runs its files.
#include "py/builtin.h"
#include "py/emitglue.h"
#include "py/frozenmod.h"
#include "py/gc.h"
#include "py/objint.h"
#include "py/runtime.h"
#include "py/smallint.h"
#include "py/stackctrl.h"
#include "shared/runtime/gchelper.h"

// Python's calls grow up from the start of the stack, and C's down from its end.
enum { PYTHON_STACK_BYTES = 1280 };
enum { MARGIN_BYTES = 192 };  // for the C calls between two checks of the limit

extern char stack_start[], stack_end[], heap_start[], heap_end[];
NORETURN void restart(void);

static void run_file(const char *name) {
    int type;
    void *found;
    mp_find_frozen_module(name, &type, &found);
    const mp_frozen_module_t *frozen = found;
    mp_module_context_t context = {.constants = frozen->constants};
    context.module.globals = mp_globals_get();
    mp_call_function_0(mp_make_function_from_proto_fun(frozen->proto_fun, &context, NULL));
}

void run_python(void) {
    mp_stack_set_top(stack_end);
    mp_stack_set_limit(stack_end - stack_start - PYTHON_STACK_BYTES - MARGIN_BYTES);
    mp_pystack_init(stack_start, stack_start + PYTHON_STACK_BYTES);
    gc_init(heap_start, heap_end);
    mp_init();
    nlr_buf_t handler;
    if (nlr_push(&handler) == 0) {
        run_file("boot.py");
        run_file("main.py");
        nlr_pop();
    } else {
        mp_obj_print_exception(&mp_plat_print, MP_OBJ_FROM_PTR(handler.ret_val));
    }
}

// MicroPython 1.23 leaves `hash >> 16` on the heap, though it fits a word. Tags keep several such
// numbers each, which would not fit here, so the linker sends long arithmetic through this.
mp_obj_t __real_mp_obj_int_binary_op(mp_binary_op_t op, mp_obj_t left, mp_obj_t right);

mp_obj_t __wrap_mp_obj_int_binary_op(mp_binary_op_t op, mp_obj_t left, mp_obj_t right) {
    mp_obj_t result = __real_mp_obj_int_binary_op(op, left, right);
    mp_int_t value;
    if (result != MP_OBJ_NULL && mp_obj_is_exact_type(result, &mp_type_int)
        && mpz_as_int_checked(&((mp_obj_int_t *)MP_OBJ_TO_PTR(result))->mpz, &value)
        && MP_SMALL_INT_FITS(value)) {
        return MP_OBJ_NEW_SMALL_INT(value);
    }
    return result;
}

void gc_collect(void) {
    gc_collect_start();
    gc_helper_collect_regs_and_stack();
    gc_collect_end();
}

mp_import_stat_t mp_import_stat(const char *path) {
    return MP_IMPORT_STAT_NO_EXIST;
}

void nlr_jump_fail(void *value) {
    restart();
}
