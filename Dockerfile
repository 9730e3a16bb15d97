FROM python:3.12-slim

COPY . /source
RUN pip install --no-cache-dir -c /source/constraints.txt /source \
    && useradd --create-home podfleet

USER podfleet
WORKDIR /home/podfleet
ENV PYTHONUNBUFFERED=1
CMD ["podfleet", "run", "--headless"]
