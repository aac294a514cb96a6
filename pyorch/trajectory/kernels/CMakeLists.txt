pyorch_add_kernel(_rows trajectory bindings.cpp rows.cpp)
