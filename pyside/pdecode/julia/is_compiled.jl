# Whether the reference will load from Julia's cache. Base.isprecompiled came with Julia 1.10, so the private
# functions of the other branch are called on 1.9 alone, which no longer changes.
let package = Base.identify_package("PDecodeRef")
    if isdefined(Base, :isprecompiled)
        Base.isprecompiled(package)
    else
        source = Base.locate_package(package)
        any(cache -> Base.stale_cachefile(source, cache) !== true, Base.find_all_in_cache_path(package))
    end
end
