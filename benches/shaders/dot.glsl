layout(push_constant) uniform Dot {
    uint column;
    uint row;
    uint value;
    float depth;
};
